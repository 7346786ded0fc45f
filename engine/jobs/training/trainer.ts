/** What the training loop asks of each way to train. */
import { z } from 'zod';
import type { Tensor } from '../../backend/backend.js';
import type { Scope } from '../../backend/scope.js';
import type { Phase } from '../../bilevel/piggyback-oracle.js';
import { InputError } from '../../core/errors.js';
import { Random } from '../../core/random.js';
import type { Stack } from '../../core/stack.js';
import type { Outcome, Regularizer } from '../../storage/regularizer-file.js';
import type { Checkpoint, CheckpointContent } from '../../storage/run/checkpoints.js';
import type { EndReason, TraceLine } from '../../storage/run/trace.js';
import { methodNamed } from '../../methods/methods.js';
import { startingTheta, type Model, type Weights } from '../../models/model.js';
import type { SolverActivity } from '../../solvers/stopping.js';
import { loadRegularizer } from '../catalogue.js';
import type { TrainingData } from './data.js';
import { isTrained, type Settings } from './settings.js';

type Unplaced<Line> = Line extends unknown ? Omit<Line, 'budget' | 'seconds'> : never;

/** A trace line without what the loop adds to it. */
export type Entry = Unplaced<TraceLine>;

export interface Workbench {
  /** Lasts as long as the trainer. */
  readonly scope: Scope;
  readonly settings: Settings;
  readonly data: TrainingData;
  /** Where to carry on from. */
  readonly checkpoint?: Checkpoint;
  record(entry: Entry): void;
  /** The larger of the shares of the budget and of the time limit that are gone. */
  shareUsed(): number;
  /** Call it often. It throws when the run is to stop in the middle of a step. */
  report(phase: Phase | 'epoch', activity?: SolverActivity): Promise<void>;
}

export type Best = Weights & Pick<Outcome, 'loss' | 'bounds'>;

export interface Trainer {
  /** Steps so far. A warm-up counts up to 0. */
  readonly step: number;
  /** Operator evaluations so far, mean over the training slices. */
  readonly budget: number;
  /** Why there is no more to do, if so. */
  ended(): EndReason | undefined;
  /** One step. The state after it is all that a checkpoint needs. */
  advance(): Promise<void>;
  /** Undefined until the first `advance`. */
  best(): Best | undefined;
  /** The first training slice as the best model gives it, where that is at hand. */
  firstImage?(): Stack | undefined;
  checkpoint(): CheckpointContent;
}

/** A vector, as a checkpoint holds it. */
export const vectorSchema = z.array(z.number()).transform((values): Float64Array => Float64Array.from(values));

export function storedState<Schema extends z.ZodType>(schema: Schema, { path, state }: Checkpoint): z.output<Schema> {
  const parsed = schema.safeParse(state);
  if (parsed.success) return parsed.data;
  throw new InputError(
    `${path} does not fit this run's config.json. Restore that, or delete the checkpoint to go back to the one before.`,
  );
}

/** Tensors as a checkpoint takes them: each is read only when it is written. */
export function tensorArrays(tensors: readonly (readonly [string, Tensor])[]): CheckpointContent['arrays'] {
  const arrays = tensors.map(([name, tensor]) => {
    const { slices, channels, rows, columns } = tensor.shape;
    return [name, { shape: [slices, channels, rows, columns], read: () => tensor.read() }] as const;
  });
  return Object.fromEntries(arrays);
}

/** The trained weights that `--start` names, in the form of the method to train. They may lack some of its arrays. */
export async function trainedStart(name: string, start?: string): Promise<Regularizer | undefined> {
  if (!isTrained(start)) return undefined;
  const trained = await loadRegularizer(start);
  const [own, other] = [name, trained.model].map(methodNamed);
  const weights = (own.model ?? own) === (other.model ?? other) ? trained : own.model?.adopt?.(trained.model, trained);
  if (!weights) throw new InputError(`${start} is a ${trained.model}, which cannot be the start of a ${name}.`);
  return { ...trained, ...weights };
}

export async function firstTheta(
  model: Model,
  { model: name, start, seed }: Pick<Settings, 'model' | 'seed'> & { start?: string },
): Promise<Float64Array> {
  const trained = await trainedStart(name, start);
  return startingTheta(model, start === 'random' ? 'random' : 'designed', new Random(seed), trained?.parameters);
}
