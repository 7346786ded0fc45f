import type { Backend, Projector, Tensor } from '../backend/backend.js';
import type { Shape } from '../backend/expression.js';
import { download, Scope } from '../backend/scope.js';
import { raySpacing, type Geometry } from '../core/geometry.js';
import { valueRange, type Stack } from '../core/stack.js';
import { filteredBackprojection } from './fbp.js';

/** The operator A of a task: the projector for CT, the identity for denoising. */
export interface Forward {
  /** Both are absent for the identity. */
  readonly geometry?: Geometry;
  readonly projector?: Projector;
  /** ‖A‖², rounded up. */
  readonly squaredNorm: number;
  /** A middling eigenvalue of AᵀA, by which solvers balance their steps. */
  readonly typicalCurvature: number;
}

/** With `rough`, ‖A‖² is a bound that is some tenths too high, and takes one projection in place of six. */
export function createForward(scope: Scope, geometry?: Geometry, { rough = false } = {}): Forward {
  if (!geometry) return { squaredNorm: 1, typicalCurvature: 1 };
  const projector = scope.own(scope.backend.projector(geometry));
  const { estimate, bound } = largestEigenvalue(scope, geometry, projector, rough);
  // The eigenvalues fall as 1/frequency. This one belongs to an eighth of the highest frequency that the scan resolves.
  const resolution = Math.min(geometry.bins, Math.max(geometry.rows, geometry.columns));
  return { geometry, projector, squaredNorm: bound, typicalCurvature: estimate * Math.min(8 / resolution, 1) };
}

/**
 * Of AᵀA, by power iteration. No entry is negative, so a constant image is already close to the top eigenvector, and
 * the largest row sum is a bound.
 */
function largestEigenvalue(
  { backend }: Scope,
  geometry: Geometry,
  projector: Projector,
  rough: boolean,
): { estimate: number; bound: number } {
  using scope = new Scope(backend);
  const { rows, columns } = geometry;
  const x = scope.zeros({ slices: 1, channels: 1, rows, columns }).set(1);
  const sinogram = scope.zeros({ slices: 1, channels: 1, rows: geometry.angles.length, columns: geometry.bins });
  let growth = 0;
  for (let iteration = 0; iteration < 6; iteration++) {
    projector.project(x, sinogram);
    projector.backproject(sinogram, x);
    growth = Math.sqrt(backend.evaluate({ sums: [x.squared()] }).sums[0][0]);
    if (rough) return { estimate: (1.02 * growth) / Math.sqrt(rows * columns), bound: valueRange(x.read()).max };
    x.set(x.over(growth));
  }
  return { estimate: 1.02 * growth, bound: 1.02 * growth };
}

/** A, on slices in host memory. The result is always a new array. */
export function applyForward(
  backend: Backend,
  { geometry, projector }: Pick<Forward, 'geometry' | 'projector'>,
  images: Stack,
): Stack {
  if (!geometry || !projector) return { ...images, data: images.data.slice() };
  using scope = new Scope(backend);
  const sinograms = scope.zeros({
    slices: images.slices,
    channels: 1,
    rows: geometry.angles.length,
    columns: geometry.bins,
  });
  projector.project(scope.upload(images), sinograms);
  return download(sinograms);
}

export function imageShape({ geometry }: Pick<Forward, 'geometry'>, measurements: Tensor): Shape {
  return geometry ? { ...measurements.shape, rows: geometry.rows, columns: geometry.columns } : measurements.shape;
}

/** Where solvers start: a smooth FBP, or the noisy image. */
export function firstGuess({ geometry }: Forward, measurements: Tensor, out: Tensor): void {
  if (geometry) filteredBackprojection(geometry, measurements, out, 'hann');
  else out.set(measurements);
}

/** How strongly noise of deviation 1 reaches a pixel through Aᵀ, up to a constant. Good weights are proportional to it. */
export function noiseGain(geometry?: Geometry): number {
  if (!geometry) return 1;
  return 2 * Math.sqrt((geometry.angles.length * geometry.pixelSize ** 3) / raySpacing(geometry));
}
