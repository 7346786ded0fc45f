import type { Preview, Quality } from '../../main/protocol.js';
import { decibels } from '../lib/format.js';
import type { Pane } from './view.svelte.js';

export const captionOf = (quality?: Quality) =>
  quality && `${decibels(quality.psnr)} · SSIM ${quality.ssim.toFixed(3)}`;

/** A source's truth, sinogram and FBP, as far as it has them. With `busy`, they are of earlier settings. */
export function sourcePanes(
  { truth, sinogram, direct, quality, axisColumn }: Preview,
  busy: boolean,
  marksAxis: boolean,
): Pane[] {
  const panes: Pane[] = [
    { id: 'truth', title: 'Truth', kind: 'image', picture: truth, leads: true },
    {
      id: 'sinogram',
      title: 'Sinogram',
      kind: 'sinogram',
      picture: sinogram,
      caption: `${sinogram?.rows} views × ${sinogram?.columns} bins`,
      marker: marksAxis ? axisColumn : undefined,
    },
    {
      id: 'fbp',
      title: sinogram ? 'FBP' : 'Noisy',
      kind: 'image',
      picture: direct,
      caption: busy ? undefined : captionOf(quality),
    },
  ];
  return panes.filter(({ picture }) => picture).map((pane) => ({ ...pane, busy }));
}
