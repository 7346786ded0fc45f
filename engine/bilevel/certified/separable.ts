/** Smooth, strongly convex functions of the form h(x) = Σ hᵢ(xᵢ), whose Hessians are diagonal. */
import { sum } from '../../core/numbers.js';

export interface Separable {
  /** μ_h. */
  readonly modulus: number;
  /** L_∇h. */
  readonly smoothness: number;
  /** L_∇²h*, the Lipschitz constant of the conjugate's Hessian. */
  readonly conjugateHessianLipschitz: number;
  /** hᵢ(t), hᵢ′(t) and hᵢ″(t). */
  value(t: number, i: number): number;
  slope(t: number, i: number): number;
  curvature(t: number, i: number): number;
}

export const valueOf = (h: Separable, x: Float64Array): number => sum(x.map((t, i) => h.value(t, i)));

export const gradientOf = (h: Separable, x: Float64Array): Float64Array => x.map((t, i) => h.slope(t, i));

/** The diagonal of ∇²h(x). */
export const hessianOf = (h: Separable, x: Float64Array): Float64Array => x.map((t, i) => h.curvature(t, i));

/** ∇h*(v), the x at which ∇h(x) = v. */
export function conjugateGradientOf(h: Separable, v: Float64Array): Float64Array {
  return v.map((target, i) => invert(h, i, 0, target));
}

/** The prox of τh: the x at which x + τ∇h(x) = v. */
export function proxOf(h: Separable, tau: number, v: Float64Array): Float64Array {
  return v.map((target, i) => invert(h, i, 1 / tau, target / tau));
}

/** Solves shift·t + hᵢ′(t) = target by Newton's method, and bisects where a step is too long for the bracket. */
function invert(h: Separable, i: number, shift: number, target: number): number {
  const reach = (2 * Math.abs(h.slope(0, i) - target)) / (shift + h.modulus);
  let [low, t, high] = [-reach, 0, reach];
  for (let iteration = 0; iteration < 200; iteration++) {
    const excess = shift * t + h.slope(t, i) - target;
    const step = excess / (shift + h.curvature(t, i));
    if (Math.abs(step) <= 1e-14 * (1 + Math.abs(t))) return t - step;
    if (excess > 0) high = t;
    else low = t;
    t = Math.abs(step) <= (high - low) / 2 ? t - step : (low + high) / 2;
  }
  return t;
}

/** hᵢ(t) = (a/2)(t − cᵢ)² + b log cosh(t − cᵢ), for a > 0 and b ≥ 0. */
export function quadraticPlusLogCosh(a: number, b: number, centre: Float64Array): Separable {
  const logCosh = (s: number) => Math.abs(s) + Math.log1p(Math.exp(-2 * Math.abs(s))) - Math.LN2;
  return {
    modulus: a,
    smoothness: a + b,
    // (h*)‴ = −h‴/h″³, and |(log cosh)‴| ≤ 4/√27.
    conjugateHessianLipschitz: (4 * b) / Math.sqrt(27) / a ** 3,
    value: (t, i) => (a / 2) * (t - centre[i]) ** 2 + b * logCosh(t - centre[i]),
    slope: (t, i) => a * (t - centre[i]) + b * Math.tanh(t - centre[i]),
    curvature: (t, i) => a + b / Math.cosh(t - centre[i]) ** 2,
  };
}
