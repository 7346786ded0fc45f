import type { Backend } from '../backend/backend.js';
import type { Expression, FilterBank } from '../backend/expression.js';
import type { Scope } from '../backend/scope.js';
import { parameterCount, partsOf, type Parameters, type Shapes } from '../core/parameters.js';
import type { Random } from '../core/random.js';
import { withSlope, type ThetaGradient } from '../operators/derivatives.js';
import { trainedBank } from '../operators/filters.js';
import type { Penalty } from '../solvers/problem.js';
import type { Sized } from './sizes.js';

/** The numbers that make a model one particular R. */
export interface Weights {
  readonly parameters: Parameters;
  /** γ, the weight of R. */
  readonly gamma: number;
  /** The width of ψ's quadratic part. */
  readonly w: number;
}

/** One array of θ, in float64, to be changed in place. */
export interface ThetaPart {
  readonly shape: readonly number[];
  readonly data: Float64Array;
}

export type ThetaParts = Record<string, ThetaPart>;

/** `designed` filters start close to total variation. `random` ones are He-uniform, as in the paper. */
export type Start = 'designed' | 'random';

/** How a guided model looks at a first reconstruction g of the same scan, which is computed once and held fixed. */
export interface Guide {
  /** What g is reconstructed with. */
  readonly model: Model;
  weightsIn(weights: Weights): Weights;
  /** Λ(g): how strongly each filter acts at each pixel. */
  maps(weights: Weights, g: Expression): Expression;
}

/** A user's model is `convex` on its author's word, `unproven` without it, and `not convex` where a test refutes it. */
export type Convexity = 'convex' | 'unproven' | 'not convex';

/** A family of regularizers. To add one, implement this in a file and name it in models.ts. */
export interface Model extends Sized<Model> {
  readonly name: string;
  readonly title: string;
  readonly summary: string;
  /** A fair γ for images in [0, 1], for each unit of noise as it reaches a pixel (`noiseGain`). */
  readonly gammaPerNoise: number;
  /** Multiply-adds for each pixel of one evaluation, to foresee the time. */
  readonly work: number;
  readonly guide?: Guide;
  /** Absent for the built-in models, which are all convex. The fingerprint changes when the formula does. */
  readonly custom?: { readonly fingerprint: string; readonly convexity: Convexity };
  /** Fills θ, which `project` then makes feasible. */
  start(theta: ThetaParts, start: Start, random: Random): void;
  /** Moves θ to the nearest allowed point. */
  project(theta: ThetaParts): void;
  /** Removes from a direction what the constraints forbid, for a descent from θ against `gradient`. */
  restrict(direction: ThetaParts, theta: ThetaParts, gradient: ThetaParts): void;
  /** Takes over another model's trained weights, where this one can represent them. Arrays left out start as designed. */
  adopt?(model: string, weights: Weights): Weights | undefined;
  /** What is wrong with weights from a file, if anything, and how to mend it. */
  faultIn?(parameters: Parameters): string | undefined;
  /** `maps` is a guided model's Λ. To compute with a model that may be guided, call `penaltyOn`. */
  penalty(weights: Weights, maps?: Expression): Penalty;
}

/** R for one batch, whose first reconstruction is `g` if the model is guided. Λ is stored in `scope`. */
export function penaltyOn(scope: Scope, model: Model, weights: Weights, g?: Expression): Penalty {
  if (!model.guide) return model.penalty(weights);
  if (!g) throw new RangeError(`${model.name} needs a first reconstruction.`);
  const maps = model.guide.maps(weights, g);
  return model.penalty(weights, withSlope(scope.store(maps), maps));
}

/** θ's arrays as banks, through which derivatives find θ. */
export function banksOf(parameters: Parameters): Record<string, FilterBank> {
  return Object.fromEntries(Object.entries(parameters).map(([name, array]) => [name, trainedBank(name, array)]));
}

export function emptyTheta({ shapes }: { shapes: Shapes }): Float64Array {
  return new Float64Array(parameterCount(shapes));
}

export function startingTheta(model: Model, start: Start, random: Random, known: Parameters = {}): Float64Array {
  const theta = emptyTheta(model);
  const parts = partsOf(model.shapes, theta);
  model.start(parts, start, random);
  model.project(parts);
  for (const [name, { data }] of Object.entries(known)) parts[name].data.set(data);
  return theta;
}

/** Evaluates derivatives in one pass, and adds them to a flat gradient. */
export function addThetaGradient(
  backend: Backend,
  { shapes }: { shapes: Shapes },
  derivatives: ThetaGradient[],
  gradient: Float64Array,
  weight = 1,
): void {
  const parts = partsOf(shapes, gradient);
  const terms = derivatives.flat();
  backend.evaluate({ filterGradients: terms }).filterGradients.forEach((values, index) => {
    const { array, offset, factor, spacing: { run, stride } = { run: 1, stride: 1 } } = terms[index];
    const placeOf = (tap: number) => offset + Math.floor(tap / run) * stride + (tap % run);
    values.forEach((value, tap) => (parts[array].data[placeOf(tap)] += weight * factor * value));
  });
}
