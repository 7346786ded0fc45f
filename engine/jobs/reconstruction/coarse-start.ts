/** A start for a solver from the same problem on coarser grids, where what settles slowest costs the least. */
import type { Tensor } from '../../backend/backend.js';
import { download, Scope } from '../../backend/scope.js';
import type { Geometry } from '../../core/geometry.js';
import type { Stack } from '../../core/stack.js';
import { coarsened, type Reduced } from '../../operators/binning.js';
import { interpolationMatrix, transpose } from '../../operators/resize.js';

/** How much wider the pixels are, and the most iterations. Each grid costs a few iterations of the finest. */
const ladder = [
  { factor: 8, iterations: 200 },
  { factor: 4, iterations: 80 },
  { factor: 2, iterations: 6 },
];

const fewestPixelsAcross = 60;

export interface CoarseGrid extends Reduced {
  readonly iterations: number;
}

/** The coarsest first. There are none for a small image. */
export function coarseGridsOf(geometry: Geometry): CoarseGrid[] {
  return ladder
    .filter(({ factor }) => Math.min(geometry.rows, geometry.columns) >= factor * fewestPixelsAcross)
    .map(({ factor, iterations }) => ({ ...coarsened(geometry, factor), iterations }));
}

/** Interpolates images onto another grid over the same field. */
export function resample(images: Tensor, out: Tensor): void {
  using scope = new Scope(images.backend);
  const [down, across] = (['rows', 'columns'] as const).map((axis) =>
    interpolationMatrix(out.shape[axis], images.shape[axis]),
  );
  const wide = scope.zeros({ ...images.shape, columns: out.shape.columns });
  scope.backend.multiply(images, scope.upload(transpose(across)), wide);
  scope.backend.premultiply(scope.upload(down), wide, out);
}

/** On the host. */
export function resampled(images: Tensor, { rows, columns }: Pick<Geometry, 'rows' | 'columns'>): Stack {
  using scope = new Scope(images.backend);
  const out = scope.zeros({ ...images.shape, rows, columns });
  resample(images, out);
  return download(out);
}
