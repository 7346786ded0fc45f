/** What a cheap step is taken on: a batch of small reconstruction problems. They are crops, or windows of a scan. */
import type { Tensor } from '../../backend/backend.js';
import type { Scope } from '../../backend/scope.js';
import type { Loss } from '../../bilevel/loss.js';
import { mean } from '../../core/numbers.js';
import type { Random } from '../../core/random.js';
import type { Stack } from '../../core/stack.js';
import type { Weights } from '../../models/model.js';
import type { DataTerm } from '../../solvers/problem.js';

export interface SmallProblems {
  readonly data: DataTerm;
  readonly loss: Loss;
  readonly gamma: number;
  /** Where the solution and its adjoint start, and for a guided model the first reconstruction. */
  readonly tensors: { readonly x: Tensor; readonly X: Tensor; readonly g?: Tensor };
}

export interface ProblemSource {
  /** Of each solve. */
  readonly iterations: { readonly lower: number; readonly adjoint: number };
  /** Steps come in order, from 0. What serves this step alone goes into `scope`. */
  problemsFor(step: number, weights: Weights, scope: Scope): Promise<SmallProblems>;
  /** The tensors that it holds after so many steps, by names that a checkpoint can keep. Those it lacks are made as zeros. */
  heldAfter(steps: number): [string, Tensor][];
}

/** Hears of operator evaluations on some images, summed over them. */
export type Spend = (images: Tensor, evaluations: number) => void;

/** A vector's worth on the widest processor. */
export const problemsInBatch = 16;

/** Of the cuts that show next to nothing, such as air, this share is kept. */
const flatShareKept = 0.2;

/** For images in [0, 1], a cut whose deviation is below this shows next to nothing. */
const flatDeviation = 0.02;

export function isWorthAStep({ data }: Stack, random: Random): boolean {
  const level = mean(data);
  return mean(data.map((value) => (value - level) ** 2)) >= flatDeviation ** 2 || random.uniform() < flatShareKept;
}
