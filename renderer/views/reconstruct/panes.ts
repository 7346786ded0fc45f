import type { Preview } from '../../../main/protocol.js';
import { contentOf, ownPanes } from '../../scan/stack-panes.js';
import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
import { difference } from '../../viewer/picture.js';
import { captionOf } from '../../viewer/source-panes.js';
import { isFinished, type Pane } from '../../viewer/view.svelte.js';

/** A regularizer's image, and beside it the Λ of one that is guided. */
function resultPanes({ id, name, result, isCurrent, isGuided }: (typeof reconstruction.methods)[number]): Pane[] {
  const { preview } = reconstruction;
  const content = contentOf(preview, result, isCurrent, 'picture');
  const slice = preview.view.plane === 'axial' ? preview.slice : undefined;
  let pane: Pane = { id, title: name, kind: 'image', leads: id === reconstruction.focused.id, ...content };
  if (slice !== undefined && content.picture) pane = { ...pane, caption: captionOf(result.scores.get(slice)) };
  else if (slice !== undefined && content.busy) {
    const earlier = result.slices.get(slice)?.picture;
    const interim = earlier ? { slice, picture: earlier, isEarlier: true } : result.interim;
    const caption = interim?.isEarlier || !isCurrent ? 'Earlier settings' : 'Image so far';
    if (interim?.slice === slice) pane = { ...pane, picture: interim.picture, caption };
  }
  if (!isGuided || !choices.showsGuidance) return [pane];
  const guidance = { ...contentOf(preview, result, isCurrent, 'guidance'), caption: 'How strongly the filters act' };
  return [pane, { id: `${id} guidance`, title: `Λ of ${name}`, kind: 'guidance', ...guidance }];
}

/** The source's own panes, one for each regularizer, and the difference of the one in focus from the truth or from FBP. */
export function comparisonPanes(shown: Preview): Pane[] {
  const { preview, methods, focused } = reconstruction;
  const [fbp, ...regularizers] = methods;
  const source = ownPanes(preview, shown, fbp.result, fbp.isCurrent);
  const panes = [
    ...source.filter(({ kind }) => kind !== 'sinogram' || choices.showsSinogram),
    ...regularizers.flatMap(resultPanes),
  ];

  const [reference, compared] = [
    source.find(({ kind }) => kind === 'image'),
    panes.find(({ id }) => id === focused.id),
  ];
  if (!choices.showsDifference || !reference || !compared || compared === reference) return panes;
  // Only finished pictures are of the same settings.
  const picture =
    isFinished(compared) && isFinished(reference) ? difference(compared.picture, reference.picture) : undefined;
  const title = `${compared.title} − ${reference.title}`;
  return [...panes, { id: 'difference', title, kind: 'difference', picture, busy: !picture && !compared.error }];
}
