import type { Preview } from '../../main/protocol.js';
import { explain } from '../lib/labels.js';
import type { MethodResult, Part } from '../state/method-result.svelte.js';
import type { SourcePreview } from '../state/source-preview.svelte.js';
import { sourcePanes } from '../viewer/source-panes.js';
import type { Pane } from '../viewer/view.svelte.js';

const tooLarge = 'The stack is too large to cut across. Choose fewer “Slices”, or a smaller “Image size”.';

/** What a pane shows of a result at the viewer's place. One that is not current shows nothing. */
export function contentOf(preview: SourcePreview, result: MethodResult, isCurrent: boolean, part: Part) {
  const { view, position } = preview;
  const { failure, progress } = result.operation;
  const slices = preview.operation.result?.slices ?? 1;
  const picture = isCurrent ? result.pictureAt(part, view.plane, position, slices) : undefined;
  const error = !isCurrent
    ? undefined
    : failure
      ? explain(failure)
      : view.plane !== 'axial' && result.overflows
        ? tooLarge
        : undefined;
  return { picture, error, busy: !picture && !error, progress: progress && progress.done / progress.total };
}

/** The source's own panes in the viewer's plane. Sections are cut from `fbp`, which has all the slices. */
export function ownPanes(preview: SourcePreview, shown: Preview, fbp: MethodResult, isCurrent: boolean): Pane[] {
  const isScan = preview.asked !== undefined && 'scan' in preview.asked.source;
  const panes = sourcePanes(shown, !preview.isCurrent, isScan);
  if (preview.view.plane === 'axial') return panes;
  return panes
    .filter(({ kind }) => kind === 'image')
    .map((pane) => ({
      ...pane,
      caption: undefined,
      ...contentOf(preview, fbp, isCurrent, pane.id === 'truth' ? 'truth' : 'picture'),
    }));
}
