/** The pairs that a run learns from, and the record by which it finds the same ones again. */
import { createHash } from 'node:crypto';
import type { Scope } from '../../backend/scope.js';
import { someOf, type Measured, type Pairs, type TruePairs } from '../../bilevel/loss.js';
import { TomaidError } from '../../core/errors.js';
import { sum } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import type { Regularizer, Setup } from '../../storage/regularizer-file.js';
import type { SliceRecord } from '../../storage/run/run-folder.js';
import type { Views } from './left-out.js';
import type { TrainOptions } from './options.js';

export interface TrainingData {
  /** One set for each geometry. */
  readonly training: readonly Pairs[];
  /** Empty where there are no slices to validate on. */
  readonly validation: readonly Pairs[];
  /** Where the target is left-out views: all views of the training slices, and the model that is to be bettered. */
  readonly withoutTruth?: { readonly scans: readonly Views[]; readonly start: Regularizer };
  readonly setup: Setup;
  readonly records: { readonly training: SliceRecord[]; readonly validation: SliceRecord[] };
}

/** What was chosen, known from headers alone. */
export interface DataChoice {
  /** The user's, with the defaults of the data written out. */
  readonly options: TrainOptions;
  readonly slices: number;
  readonly rows: number;
  readonly columns: number;
  /** For measured scans, noise and intensity are not known until they are loaded. */
  readonly setup: Setup;
  /** Lines for users. */
  readonly training: string[];
  readonly validation: string[];
  /** Reasons to doubt that the run will learn anything. */
  readonly warnings?: string[];
  /** Projectors last as long as `scope`. */
  load(scope: Scope): Promise<TrainingData>;
}

export function hashOf(...stacks: Stack[]): string {
  return stacks
    .reduce((hash, { data }) => hash.update(data), createHash('sha256'))
    .digest('hex')
    .slice(0, 16);
}

export function sourceChanged(file: string, how: string): TomaidError {
  return new TomaidError(
    `${file} ${how} since this run began, so it cannot carry on. Put the original back, or export the run's best model and start a new run from it with --start.`,
  );
}

export function assertUnchanged(recorded: readonly SliceRecord[], found: readonly SliceRecord[]): void {
  const changed = recorded.find(({ hash }, i) => found.at(i)?.hash !== hash);
  if (changed) throw sourceChanged(changed.file, 'has changed');
}

export function sliceCount(sets: readonly Pairs[]): number {
  return sum(sets.map(({ measurements }) => measurements.slices));
}

export function imageSize({ forward, measurements }: Measured): { rows: number; columns: number } {
  return forward.geometry ?? measurements;
}

/** For the methods and stages that the settings allow only with true images. */
export function withTruth(sets: readonly Pairs[]): readonly TruePairs[] {
  if (sets.every((set) => set.truth !== undefined)) return sets;
  throw new RangeError('These slices have no true images.');
}

/** The first `count` slices of all. */
export function firstSlices(sets: readonly Pairs[], count: number): Pairs[] {
  return sets.flatMap((set, i) => {
    const wanted = count - sliceCount(sets.slice(0, i));
    return wanted > 0 ? someOf(set, 0, wanted) : [];
  });
}
