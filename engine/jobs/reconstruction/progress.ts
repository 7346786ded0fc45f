/** How a long solve shows where it stands. */
import { clamp } from '../../core/numbers.js';
import type { Stack } from '../../core/stack.js';
import type { SolverActivity } from '../../solvers/stopping.js';

export interface Progress {
  /** The share of the work that is done, from 0 to 1. */
  readonly done: number;
  /** The images so far. It copies them, so it costs nothing unless it is called, which must be before the hook returns. */
  images(): Stack;
}

export type ProgressHook = (progress: Progress) => void;

const pauseInMs = 300;

/** Passes on the first report and then a few in a second, with a share that never falls. */
export function paced(hook: ProgressHook): ProgressHook {
  let [shownAt, most] = [-Infinity, 0];
  return ({ done, images }) => {
    most = Math.max(most, done);
    if (performance.now() - shownAt < pauseInMs) return;
    hook({ done: most, images });
    shownAt = performance.now();
  };
}

/** For the part of some work that lies between two shares of it. */
export function between(from: number, to: number, hook?: ProgressHook): ProgressHook | undefined {
  return hook && (({ done, images }) => hook({ done: from + done * (to - from), images }));
}

/** For work whose images must be changed before they are shown. */
export function showing(change: (images: Stack) => Stack, hook?: ProgressHook): ProgressHook | undefined {
  return hook && (({ done, images }) => hook({ done, images: () => change(images()) }));
}

/** Follows one solve. Its error falls by about the same factor in each iteration, so the share is a logarithm's. */
export function shareOfSolve(maxIterations: number): (activity: SolverActivity) => number {
  let first = 0;
  return ({ error = 0, tolerance, iteration }) => {
    first ||= error;
    const byError = error > 0 && first > tolerance ? Math.log(first / error) / Math.log(first / tolerance) : 0;
    return clamp(Math.max(byError, iteration / maxIterations), 0, 1);
  };
}
