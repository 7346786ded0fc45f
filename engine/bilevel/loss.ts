/**
 * The upper-level loss ℓ, which says how good a reconstruction is. It is its distance from the true image, or where there
 * is none, its misfit on views that it was not made from. The noise in those is independent of the reconstruction, so it
 * adds only a constant to the expected loss.
 */
import type { Tensor } from '../backend/backend.js';
import type { Expression, PerSlice } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { subStack, valueRange, type Stack } from '../core/stack.js';
import { imageShape, type Forward } from '../operators/forward.js';

/** A convex quadratic for each slice of a batch. */
export interface Loss {
  values(x: Tensor): PerSlice;
  /** ∇ℓ(x), as a formula that holds until the next call. */
  gradient(x: Tensor): Expression;
  /** An upper bound of ‖∇²ℓ‖. */
  readonly curvature: number;
}

/** Measurements u, and the operator A that gave them. */
export interface Measured {
  readonly forward: Forward;
  readonly measurements: Stack;
}

export interface TruePairs extends Measured {
  readonly truth: Stack;
  readonly leftOut?: undefined;
}

export interface SplitViews extends Measured {
  readonly truth?: undefined;
  readonly leftOut: Measured;
}

/** Measurements of one geometry, and what their reconstructions are held against. */
export type Pairs = TruePairs | SplitViews;

export function someOf<Set extends Pairs>(pairs: Set, start: number, count: number): Set {
  const { measurements, truth, leftOut } = pairs;
  const part = (stack: Stack) => subStack(stack, start, Math.min(count, measurements.slices - start));
  const target = leftOut
    ? { leftOut: { ...leftOut, measurements: part(leftOut.measurements) } }
    : { truth: part(truth) };
  return { ...pairs, measurements: part(measurements), ...target };
}

/** Its tensors last as long as `scope`. */
export function lossOf(scope: Scope, { truth, leftOut }: Pairs): Loss {
  return leftOut ? misfitOn(scope, leftOut) : distanceFrom(scope.upload(truth));
}

function halfSum(x: Tensor, value: Expression): PerSlice {
  return x.backend.evaluate({ sums: [value] }).sums[0].map((total) => total / 2);
}

/** ½‖x − x*‖². Each pixel may count with a `share` of up to 1. */
export function distanceFrom(truth: Tensor, share: Expression | number = 1): Loss {
  const gradient = (x: Tensor) => x.minus(truth).times(share);
  return { values: (x) => halfSum(x, gradient(x).times(x.minus(truth))), gradient, curvature: 1 };
}

/** ½‖Ax − u‖²_W, on views that were left out. */
export function misfitOn(scope: Scope, { forward, measurements }: Measured): Loss {
  const { projector, squaredNorm } = forward;
  if (!projector) throw new RangeError('Only a CT scan has views to leave out.');
  const { weights } = measurements;
  const u = scope.upload(measurements);
  const W = weights ? scope.upload({ ...measurements, data: weights }) : 1;
  const [rays, image] = [u.shape, imageShape(forward, u)].map((shape) => scope.zeros(shape));
  const misfitOf = (x: Tensor) => {
    projector.project(x, rays);
    return rays.minus(u);
  };
  return {
    values: (x) => halfSum(x, misfitOf(x).squared().times(W)),
    gradient(x) {
      projector.backproject(rays.set(misfitOf(x).times(W)), image);
      return image;
    },
    curvature: squaredNorm * (weights ? valueRange(weights).max : 1),
  };
}
