/** The weights W of the data term ½‖Ax − u‖²_W: each ray counts as the inverse of its variance. */
import { range } from '../core/numbers.js';
import { subStack, type Stack } from '../core/stack.js';

/**
 * `photons` trusts a ray by the photons that got through. `gaussian` trusts all measured rays alike. Both give no weight
 * to a ray that was filled in, which `unweighted` takes for measured.
 */
export const noiseModels = ['photons', 'gaussian', 'unweighted'] as const;
export type NoiseModel = (typeof noiseModels)[number];

/** A ray of value u has a variance in proportion to exp(attenuation·u)/(its incident photons) + `floor`. */
export interface Counting {
  readonly attenuation: number;
  readonly floor: number;
}

/** Line integrals that are the plain logarithms of counts. */
export const plainCounting: Counting = { attenuation: 1, floor: 0 };

/** Weights that followed a ray's own noise would favour the rays that read low, so its value is averaged over five bins. */
const averagingRadius = 2;

/** Rays through air gain nothing from more weight than this, and would slow the solvers. */
const largestWeight = 30;

/** A detector that counts a million photons in the open beam sees none past this optical depth. */
const deepest = 14;

/** Replaces a reader's weights (see `Stack`) by those of the data term. */
export function weighRays(sinograms: Stack, model: NoiseModel, counting = plainCounting): Stack {
  const { weights: incident, ...values } = sinograms;
  if (model === 'unweighted') return values;
  if (model === 'gaussian') return incident?.includes(0) ? { ...values, weights: incident.map(Math.sign) } : values;
  const weights = new Float32Array(values.data.length);
  for (const slice of range(sinograms.slices)) {
    const one = subStack(sinograms, slice);
    weights.set(photonWeights(one, counting), slice * one.data.length);
  }
  return { ...values, weights };
}

/** Scaled to mean(1/W) = 1, which leaves the mean variance, and so the best γ, about where it is without weights. */
function photonWeights({ columns, data, weights: incident }: Stack, { attenuation, floor }: Counting): Float32Array {
  const variances = new Float32Array(data.length);
  let [total, measured] = [0, 0];
  for (let ray = 0; ray < data.length; ray++) {
    if (incident?.[ray] === 0) continue;
    const bin = ray % columns;
    const [before, after] = [Math.min(averagingRadius, bin), Math.min(averagingRadius, columns - 1 - bin)];
    let depth = 0;
    for (let at = ray - before; at <= ray + after; at++) depth += data[at];
    depth = Math.min(Math.max((attenuation * depth) / (before + after + 1), -deepest), deepest);
    total += variances[ray] = Math.exp(depth) / (incident?.[ray] ?? 1) + floor;
    measured++;
  }
  return variances.map((variance) => (variance > 0 ? Math.min(total / measured / variance, largestWeight) : 0));
}
