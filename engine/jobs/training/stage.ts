/** Bilevel training goes through up to three stages: MAID on a few slices, descent on crops, and MAID on all slices. */
import type { MaidState } from '../../bilevel/maid.js';
import type { Stack } from '../../core/stack.js';
import type { CheckpointContent } from '../../storage/run/checkpoints.js';
import type { EndReason } from '../../storage/run/trace.js';

export const stageNames = ['warmup', 'crops', 'all'] as const;
export type StageName = (typeof stageNames)[number];

/** What is left of a limit beyond this share is kept for MAID on all slices. */
export const lastShare = 0.85;

/** What a stage starts from, and leaves to the next. */
export interface Handover {
  readonly theta: Float64Array;
  /** Operator evaluations so far, summed over the slices. A crop counts by its share of a slice's pixels. */
  readonly evaluations: number;
  /** The curvature and the tolerances that MAID found. */
  readonly maid?: MaidState;
  /** How far each of θ's numbers should move for a unit of its gradient, up to a common factor. */
  readonly metric?: Float64Array;
}

export interface Stage {
  readonly step: number;
  readonly evaluations: number;
  /** Why there is no more to do in this stage, if so. */
  ended(): EndReason | undefined;
  /** The first call sets the stage up, and each later one takes a step. */
  advance(): Promise<void>;
  /** Undefined until the first `advance`. */
  best(): { theta: Float64Array; loss?: number; certified?: boolean } | undefined;
  handover(): Handover;
  firstImage?(): Stack | undefined;
  /** Its state has a `trainer.stage` with the stage's name. */
  checkpoint(): CheckpointContent;
}
