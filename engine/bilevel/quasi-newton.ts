import { dot } from '../core/numbers.js';

/** A step of θ, and how the hypergradient changed over it. */
export interface CurvaturePair {
  readonly s: Float64Array;
  readonly y: Float64Array;
}

const memory = 30;

/** Keeps a pair only if it shows positive curvature: the upper level is not convex. */
export function remember(pairs: readonly CurvaturePair[], pair: CurvaturePair): readonly CurvaturePair[] {
  const { s, y } = pair;
  return dot(s, y) > 1e-3 * Math.sqrt(dot(s, s) * dot(y, y)) ? [...pairs, pair].slice(-memory) : pairs;
}

/** L-BFGS's two-loop recursion: an estimate of (∇²L)⁻¹z, built on the metric `scale`. Needs at least one pair. */
export function inverseHessianTimes(
  pairs: readonly CurvaturePair[],
  z: Float64Array,
  scale: (v: Float64Array) => Float64Array,
): Float64Array {
  let q = z;
  const alphas = pairs.map(() => 0);
  for (let i = pairs.length - 1; i >= 0; i--) {
    const { s, y } = pairs[i];
    alphas[i] = dot(s, q) / dot(s, y);
    q = addScaled(q, -alphas[i], y);
  }
  const last = pairs[pairs.length - 1];
  const size = dot(last.s, last.y) / dot(last.y, scale(last.y));
  return pairs.reduce(
    (r, { s, y }, i) => addScaled(r, alphas[i] - dot(y, r) / dot(s, y), s),
    scale(q).map((value) => size * value) as Float64Array,
  );
}

/** a + factor·b. */
export function addScaled(a: Float64Array, factor: number, b: Float64Array): Float64Array {
  return a.map((value, i) => value + factor * b[i]);
}
