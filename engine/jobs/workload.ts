/** Pieces of the engine's work on stand-in data, for timing a backend. */
import type { Tensor } from '../backend/backend.js';
import type { Scope } from '../backend/scope.js';
import type { Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';
import { unflatten } from '../core/parameters.js';
import { Random } from '../core/random.js';
import { joinStacks, type Stack } from '../core/stack.js';
import { startingTheta, type Model } from '../models/model.js';
import { bodyPhantom } from '../operators/phantom.js';

type Work = () => void;

/** The best of some runs, after one to warm up. */
export function secondsFor(work: Work, runs: number): number {
  work();
  const times = range(runs).map(() => {
    const start = performance.now();
    work();
    return (performance.now() - start) / 1000;
  });
  return Math.min(...times);
}

export function phantomStack(side: number, slices: number): Stack {
  return joinStacks(new Array<Stack>(slices).fill(bodyPhantom(side, new Random(0))));
}

function phantoms(scope: Scope, side: number, slices: number): Tensor {
  return scope.upload(phantomStack(side, slices));
}

/** A GPU returns before it has finished, unless something is read back. */
function waitFor(result: Tensor): void {
  if (result.backend.name !== 'cpu') result.backend.evaluate({ sums: [result] });
}

/** A, then Aᵀ. */
export function projectorPairOf(scope: Scope, geometry: Geometry, slices: number): Work {
  const projector = scope.own(scope.backend.projector(geometry));
  const x = phantoms(scope, geometry.rows, slices);
  const sinograms = scope.zeros({ ...x.shape, rows: geometry.angles.length, columns: geometry.bins });
  const out = scope.zeros(x.shape);
  return () => {
    projector.project(x, sinograms);
    projector.backproject(sinograms, out);
    waitFor(out);
  };
}

/** ∇R of a smooth model. */
export function gradientOf(scope: Scope, side: number, model: Model, slices: number): Work {
  const parameters = unflatten(model.shapes, startingTheta(model, 'random', new Random(0)));
  const { smooth } = model.penalty({ parameters, gamma: 1, w: 0.01 });
  if (!smooth) throw new RangeError(`${model.name} has no gradient.`);
  const x = phantoms(scope, side, slices);
  const out = scope.zeros(x.shape);
  return () => waitFor(out.set(smooth.gradient(x)));
}

/** One operator evaluation: A, Aᵀ and ∇R. */
export function evaluationOf(scope: Scope, geometry: Geometry, model: Model, slices: number): Work {
  const parts = [projectorPairOf(scope, geometry, slices), gradientOf(scope, geometry.rows, model, slices)];
  return () => parts.forEach((part) => part());
}
