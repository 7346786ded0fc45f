import type { Backend, Projector, Tensor } from '../backend/backend.js';
import type { Shape } from '../backend/expression.js';
import { download, Scope } from '../backend/scope.js';
import type { Geometry } from '../core/geometry.js';
import type { Stack } from '../core/stack.js';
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

export function createForward(scope: Scope, geometry?: Geometry): Forward {
  if (!geometry) return { squaredNorm: 1, typicalCurvature: 1 };
  const projector = scope.own(scope.backend.projector(geometry));
  const squaredNorm = powerIteration(scope, geometry, projector);
  // The eigenvalues fall as 1/frequency. This one belongs to an eighth of the highest frequency that the scan resolves.
  const resolution = Math.min(geometry.bins, Math.max(geometry.rows, geometry.columns));
  return { geometry, projector, squaredNorm, typicalCurvature: squaredNorm * Math.min(8 / resolution, 1) };
}

/** A's entries are not negative, so a constant image is already close to the top eigenvector. */
function powerIteration({ backend }: Scope, geometry: Geometry, projector: Projector): number {
  using scope = new Scope(backend);
  const x = scope.zeros({ slices: 1, channels: 1, rows: geometry.rows, columns: geometry.columns }).set(1);
  const sinogram = scope.zeros({ slices: 1, channels: 1, rows: geometry.angles.length, columns: geometry.bins });
  let growth = 0;
  for (let iteration = 0; iteration < 6; iteration++) {
    projector.project(x, sinogram);
    projector.backproject(sinogram, x);
    growth = Math.sqrt(backend.evaluate({ sums: [x.squared()] }).sums[0][0]);
    x.set(x.over(growth));
  }
  return 1.02 * growth;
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
  const { angles, pixelSize, binSize, fan } = geometry;
  const spacing = fan ? (binSize * fan.sourceDistance) / fan.detectorDistance : binSize;
  return 2 * Math.sqrt((angles.length * pixelSize ** 3) / spacing);
}
