import type { Backend } from '../backend/backend.js';
import type { FilterBank } from '../backend/expression.js';
import { partsOf, sizeOf, type NamedArray, type Parameters, type Shapes } from '../core/parameters.js';
import type { Random } from '../core/random.js';
import { sum } from '../core/numbers.js';
import type { Penalty, ThetaGradient } from '../solvers/problem.js';

/** The numbers that make a model one particular R. */
export interface Weights {
  readonly parameters: Parameters;
  /** γ, the weight of R. */
  readonly gamma: number;
  /** The width of ψ's quadratic part. */
  readonly w: number;
}

/** θ by array, in float64, to be changed in place. */
export type ThetaParts = Record<string, Float64Array>;

/** `designed` filters start close to total variation. `random` ones are He-uniform, as in the paper. */
export type Start = 'designed' | 'random';

/** A family of convex regularizers. To add one, implement this in a file and name it in models.ts. */
export interface Model {
  readonly name: string;
  readonly title: string;
  readonly summary: string;
  readonly shapes: Shapes;
  /** A fair γ for images in [0, 1], for each unit of noise as it reaches a pixel (`noiseGain`). */
  readonly gammaPerNoise: number;
  /** Multiply-adds for each pixel of one evaluation, to foresee the time. */
  readonly work: number;
  /** Fills θ, which `project` then makes feasible. */
  start(theta: ThetaParts, start: Start, random: Random): void;
  /** Moves θ to the nearest allowed point. */
  project(theta: ThetaParts): void;
  /** Removes from a direction what the constraints forbid, for a descent from θ against `gradient`. */
  restrict(direction: ThetaParts, theta: ThetaParts, gradient: ThetaParts): void;
  /** Starts from another model's trained weights, where this one can represent them. */
  adopt?(model: string, weights: Weights): Weights | undefined;
  penalty(weights: Weights): Penalty;
}

export function bankOf({ shape: [outputs, inputs, size], data }: NamedArray): FilterBank {
  return { outputs, inputs, size, weights: data };
}

export function emptyTheta({ shapes }: Model): Float64Array {
  return new Float64Array(sum(Object.values(shapes).map(sizeOf)));
}

export function startingTheta(model: Model, start: Start, random: Random): Float64Array {
  const theta = emptyTheta(model);
  model.start(partsOf(model.shapes, theta), start, random);
  model.project(partsOf(model.shapes, theta));
  return theta;
}

/** Evaluates the terms of a derivative in one pass, and adds them to a flat gradient. */
export function addThetaGradient(
  backend: Backend,
  model: Model,
  terms: ThetaGradient[],
  gradient: Float64Array,
  factor = 1,
): void {
  const parts = partsOf(model.shapes, gradient);
  const arrays = terms.flatMap((term) => Object.entries(term));
  const values = backend.evaluate({ filterGradients: arrays.flatMap(([, pieces]) => pieces) }).filterGradients;
  for (const [name, pieces] of arrays) {
    let at = 0;
    for (const piece of values.splice(0, pieces.length)) for (const value of piece) parts[name][at++] += factor * value;
  }
}
