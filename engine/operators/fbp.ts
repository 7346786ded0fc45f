/**
 * Filtered backprojection for parallel and fan beams (Kak and Slaney, chapter 3). A fan is treated on a flat virtual
 * detector through the axis, so one filter matrix and one pixel-driven backprojection serve every geometry.
 */
import type { Tensor, ViewMap } from '../backend/backend.js';
import { Scope } from '../backend/scope.js';
import { binPosition, fanAngle, raySpacing, type Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';
import { createStack, joinStacks, type Stack } from '../core/stack.js';
import { hasOffsetDetector, rayWeights } from './ray-weights.js';

export const fbpFilters = ['ram-lak', 'hann'] as const;
export type FbpFilter = (typeof fbpFilters)[number];

export interface FbpSettings {
  /**
   * The textbook's FBP: the detector's whole band whatever the grid, and no weights for an offset detector. Runs that
   * were begun with it as their target need it to resume.
   */
  readonly textbook?: boolean;
}

export function filteredBackprojection(
  geometry: Geometry,
  sinograms: Tensor,
  out: Tensor,
  filter: FbpFilter = 'ram-lak',
  { textbook = false }: FbpSettings = {},
): void {
  using scope = new Scope(sinograms.backend);
  const detector = virtualDetector(geometry);
  const band = textbook ? 1 : bandOfGrid(geometry, detector);
  const ofOneSlice = rayWeights(geometry, !textbook && hasOffsetDetector(geometry));
  const weights = scope.upload(joinStacks(new Array<Stack>(sinograms.shape.slices).fill(ofOneSlice)));
  const filtered = scope.zeros({ ...sinograms.shape, columns: detector.bins });
  scope.backend.multiply(
    weights.set(weights.times(sinograms)),
    scope.upload(filterMatrix(geometry, detector, kernelOf(filter, band, detector.bins))),
    filtered,
  );
  scope.backend.smear(
    filtered,
    geometry.angles.map((angle) => viewMap(geometry, detector, angle)),
    out,
  );
}

/** Evenly spaced positions s on a line through the axis. */
interface Detector {
  readonly first: number;
  readonly spacing: number;
  readonly bins: number;
}

/** Where a real bin's ray meets the virtual detector. */
function virtualPosition(geometry: Geometry, bin: number): number {
  const { fan } = geometry;
  return fan ? fan.sourceDistance * Math.tan(fanAngle(geometry, bin)) : binPosition(geometry, bin);
}

/** It reaches past the real bins to the image's corners, where the filter's tails cancel what the other views add. */
function virtualDetector(geometry: Geometry): Detector {
  const { fan, bins, rows, columns, pixelSize } = geometry;
  const spacing = raySpacing(geometry);
  const radius = (Math.hypot(rows, columns) * pixelSize) / 2;
  const corner = fan ? fan.sourceDistance * Math.tan(Math.asin(Math.min(radius / fan.sourceDistance, 0.9))) : radius;
  const [low, high] = [virtualPosition(geometry, 0), virtualPosition(geometry, bins - 1)];
  const binsToCover = (distance: number) => Math.min(Math.max(Math.ceil(distance / spacing), 0), bins);
  const before = binsToCover(low + corner);
  const count = before + Math.round((high - low) / spacing) + 1 + binsToCover(corner - high);
  return { first: low - before * spacing, spacing, bins: count };
}

/** The share of the detector's band that the pixels can hold. The rest would fold back into the image as noise. */
function bandOfGrid({ pixelSize }: Geometry, { spacing }: Detector): number {
  return pixelSize > 1.05 * spacing ? spacing / pixelSize : 1;
}

/** The band-limited ramp, sampled in space so that it has no offset, in units of 1/spacing². */
function ramp(lag: number, band: number): number {
  if (band < 1) return rampOverPixel(lag, band);
  if (lag === 0) return 1 / 4;
  return lag % 2 === 0 ? 0 : -1 / (Math.PI * lag) ** 2;
}

/** The transform of |f|·sinc(fw) on |f| < band/2. The width w is what widens a bin to a pixel: 1 + w² = 1/band². */
function rampOverPixel(lag: number, band: number): number {
  const width = Math.sqrt(1 / band ** 2 - 1);
  const edge = (x: number) => (x === 0 ? 0 : (1 - Math.cos((Math.PI * band * x) / 2)) / x);
  return (edge(width + 2 * lag) + edge(width - 2 * lag)) / (Math.PI ** 2 * width);
}

/** The Hann window is the average (¼, ½, ¼) in space, at the spacing that the band resolves. */
function kernelOf(filter: FbpFilter, band: number, lags: number): Float64Array {
  return Float64Array.from(range(lags), (lag) =>
    filter === 'hann'
      ? ramp(lag, band) / 2 + (ramp(lag - 1 / band, band) + ramp(lag + 1 / band, band)) / 4
      : ramp(lag, band),
  );
}

/** `[real bin, virtual bin]`: resamples a view onto the virtual detector, and convolves it with the kernel. */
function filterMatrix(geometry: Geometry, { first, spacing, bins }: Detector, kernel: Float64Array): Stack {
  const matrix = createStack(1, geometry.bins, bins);
  const place = (bin: number) => (virtualPosition(geometry, bin) - first) / spacing;
  for (let bin = 0; bin < geometry.bins; bin++) {
    const [left, centre, right] = [place(bin - 1), place(bin), place(bin + 1)];
    const row = matrix.data.subarray(bin * bins, (bin + 1) * bins);
    for (let at = Math.max(Math.ceil(left), 0); at <= right && at < bins; at++) {
      const share = at < centre ? (at - left) / (centre - left) : (right - at) / (right - centre);
      if (share < 1e-9) continue;
      for (let to = 0; to < bins; to++) row[to] += (share / spacing) * kernel[Math.abs(to - at)];
    }
  }
  return matrix;
}

/** A pixel lies at s = (x cos θ + y sin θ)/U, where U is its depth from the source over the axis's. */
function viewMap({ fan, rows, columns, pixelSize }: Geometry, { first, spacing }: Detector, angle: number): ViewMap {
  const along = (dx: number, dy: number) =>
    [-dy * pixelSize, dx * pixelSize, (pixelSize * (dy * (rows - 1) - dx * (columns - 1))) / 2] as const;
  const across = along(Math.cos(angle), Math.sin(angle));
  const depth = along(-Math.sin(angle), Math.cos(angle)).map((term) => (fan ? term / fan.sourceDistance : 0));
  const denominator = [depth[0], depth[1], depth[2] + 1] as const;
  const toBin = (term: number) => (across[term] - first * denominator[term]) / spacing;
  return { numerator: [toBin(0), toBin(1), toBin(2)], denominator };
}
