import type { Preview } from '../../../main/protocol.js';
import { explain } from '../../lib/format.js';
import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
import { difference } from '../../viewer/picture.js';
import { captionOf, sourcePanes } from '../../viewer/source-panes.js';
import type { Pane } from '../../viewer/view.svelte.js';

/** The source's own panes, one for each regularizer, and the difference of the one in focus from the truth or from FBP. */
export function comparisonPanes(shown: Preview): Pane[] {
  const { preview, methods, focused } = reconstruction;
  const { slice } = shown;
  const source = sourcePanes(shown, preview.operation.busy, choices.kind === 'scan');
  const results = methods.slice(1).map(({ id, name, result }): Pane => {
    const { pictures, outdated, scores, operation } = result;
    const current = reconstruction.isCurrent(result) && pictures.has(slice);
    return {
      id,
      title: name,
      kind: 'image',
      picture: pictures.get(slice) ?? (outdated?.slice === slice ? outdated.picture : undefined),
      caption: current ? captionOf(scores.get(slice)) : undefined,
      busy: !current && !operation.failure,
      error: operation.failure && explain(operation.failure),
    };
  });
  const panes = [...source.filter(({ kind }) => kind !== 'sinogram' || choices.showsSinogram), ...results];

  const [reference, compared] = [
    source.find(({ kind }) => kind === 'image'),
    panes.find(({ id }) => id === focused.id),
  ];
  if (!choices.showsDifference || !reference?.picture || !compared || compared === reference) return panes;
  const { picture, busy } = compared;
  const comparable = picture?.data.length === reference.picture.data.length;
  const title = `${compared.title} − ${reference.title}`;
  const change = comparable ? difference(picture, reference.picture) : undefined;
  return [...panes, { id: 'difference', title, kind: 'difference', picture: change, busy }];
}
