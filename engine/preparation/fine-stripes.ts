/**
 * The slight offsets o that every bin of a real detector has. The curvature c that all views share is D²o, plus what the
 * object and the noise leave, of variance v. With offsets of deviation τ, o minimises Σ (c − D²o)²/v + Σ o²/τ².
 */
import { clamp, dot, mean, norm, range } from '../core/numbers.js';
import type { Edge } from './bands.js';
import { around, consensus, deviation, differences, interpolate, median } from './statistics.js';

const secondDifference = [1, -2, 1];

/** The squared norms of the second and the fourth difference. */
const [secondGain, fourthGain] = [6, 70];

/** The least √v, over τ. It keeps the offsets from following the object over more than about twenty bins. */
const stiffness = 0.1;

/** Readings must exceed their noise by this factor, which is only estimated. */
const evident = 1.3;

/** Solves (DᵀWD + I)o = DᵀWc by elimination. `bands[k][i]` is the matrix's entry (i, i + k). */
function solveOffsets(curvatures: Float64Array, trust: Float64Array): Float64Array {
  const bins = curvatures.length + 2;
  const bands = [1, 0, 0].map((value) => new Float64Array(bins + 2).fill(value));
  const offsets = new Float64Array(bins + 2);
  trust.forEach((weight, at) => {
    for (let i = 0; i < 3; i++) {
      offsets[at + i] += weight * secondDifference[i] * curvatures[at];
      for (let j = i; j < 3; j++) bands[j - i][at + i] += weight * secondDifference[i] * secondDifference[j];
    }
  });
  for (let row = 0; row < bins; row++) {
    for (let below = 1; below < 3; below++) {
      const factor = bands[below][row] / bands[0][row];
      for (let k = below; k < 3; k++) bands[k - below][row + below] -= factor * bands[k][row];
      offsets[row + below] -= factor * offsets[row];
    }
  }
  for (let row = bins - 1; row >= 0; row--) {
    offsets[row] = (offsets[row] - bands[1][row] * offsets[row + 1] - bands[2][row] * offsets[row + 2]) / bands[0][row];
  }
  return offsets.subarray(0, bins);
}

/** The correlation of the curvatures with their mirror image: near 1 for nested tubes, and 0 for a detector's faults. */
function symmetryOf(curvatures: Float64Array, judged: ReadonlySet<number>, axis: number): number {
  const limit = 2 * deviation(curvatures);
  const clipped = curvatures.map((curvature) => clamp(curvature, -limit, limit));
  const paired = [...judged].filter((at) => judged.has(Math.round(2 * axis) - 2 - at));
  const own = paired.map((at) => clipped[at]);
  const mirrored = paired.map((at) => interpolate(clipped, 2 * axis - 2 - at));
  return dot(own, mirrored) / (norm(own) * norm(mirrored)) - 2 / Math.sqrt(paired.length);
}

export interface Evidence {
  readonly axis: number;
  /** Offsets below this do not matter. */
  readonly least: number;
  /** The object's edges, about which the curvature says nothing of the detector. */
  readonly edges: readonly Edge[];
  readonly isForced: boolean;
  /** Whether finer stripes have shown that the detector is uneven, so that smooth ones are likely too. */
  readonly isUneven: boolean;
}

/** The variance τ² of the offsets, if some readings of them stand out of their noise by `factor`. */
function varianceOf(readings: Float64Array, noise: Float64Array, least: number, factor: number): number | undefined {
  if (readings.length < 8) return undefined;
  const overNoise = readings.map((reading, at) => reading / Math.sqrt(noise[at] + least ** 2));
  if (deviation(overNoise) <= factor * (1 + 3 / Math.sqrt(readings.length))) return undefined;
  const total = deviation(readings) ** 2;
  return Math.max(total - median(noise), total / 4);
}

/** Undefined where noise or the object explains what the sectors share. */
export function fineOffsets(
  sectors: readonly Float64Array[],
  { axis, least, edges, isForced, isUneven }: Evidence,
): Float64Array | undefined {
  const { usual: curvatures, spread } = consensus(sectors.map((profile) => differences(differences(profile))));
  // A median's variance is π/2 times a mean's.
  const variances = spread.map((_, at) => (mean(around(spread, at, 1)) ** 2 * Math.PI) / 2 / sectors.length);
  const isNearEdge = (at: number, margin: number) =>
    edges.some(({ first, rises }) => at >= first - margin && at < first + rises.length + margin - 1);
  // One tube must not hide the stripes in all other bins. Where rims are everywhere, little else is left to judge by.
  const clear = range(curvatures.length).filter((at) => !isNearEdge(at, 5));
  const judged = new Set(clear.length > 0.7 * curvatures.length ? clear : range(curvatures.length));
  if (!isForced && symmetryOf(curvatures, judged, axis) > 0.25) return undefined;

  // The fourth difference leaves out what is smooth, and the difference from the mirror image what is round.
  const noise = variances.map((variance) => variance / secondGain);
  const roughness = differences(differences(curvatures)).map((value, at) =>
    isNearEdge(at + 1, 3) ? 0 : value / Math.sqrt(fourthGain),
  );
  const mirrorOf = (at: number) => Math.round(2 * axis) - 2 - at;
  const paired = range(isUneven ? curvatures.length : 0).filter((at) => mirrorOf(at) in curvatures);
  const lopsided = Float64Array.from(
    paired,
    (at) => (curvatures[at] - curvatures[mirrorOf(at)]) / Math.sqrt(2 * secondGain),
  );
  const tau2 =
    varianceOf(
      lopsided,
      Float64Array.from(paired, (at) => (noise[at] + noise[mirrorOf(at)]) / 2),
      least,
      evident,
    ) ?? varianceOf(roughness, noise.subarray(1, -1), least, isForced ? 0 : evident);
  if (!tau2) return undefined;
  const trust = variances.map((variance, at) => (isNearEdge(at, 2) ? 0 : 1 / (variance / tau2 + stiffness ** 2)));
  return solveOffsets(curvatures, trust);
}
