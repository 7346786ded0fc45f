/** What the two kinds of sweep have in common. */
import type { CsvValue } from '../../reports/csv.js';
import type { Run } from '../../storage/run/run-folder.js';
import type { ComputeOptions } from '../backends.js';
import type { JobContext } from '../job.js';
import type { TrainEvent } from '../training/session.js';

export type SweepContext = JobContext<TrainEvent>;

/** A `waiting` task has not begun, and a `queued` one is in Slurm's hands. The others are as for a run. */
export type TaskStatus = Run['status'] | 'waiting' | 'queued';

/** One line of the table. */
export interface TaskRow {
  /** That of its folder. */
  readonly name: string;
  readonly status: TaskStatus;
  /** What sets it apart from the others. */
  readonly settings: Readonly<Record<string, CsvValue>>;
  readonly figures: Readonly<Record<string, number | undefined>>;
  readonly message?: string;
}

export interface Task {
  readonly name: string;
  /** What its folder says. */
  describe(): Promise<Omit<TaskRow, 'name'>>;
  /** Begins it or carries it on. What it has done is on the disk, whenever it is aborted or killed. */
  run(compute: ComputeOptions, context: SweepContext): Promise<void>;
}

/** Numbered so that the folders sort in the order of the tasks. */
export function numbered(index: number, count: number): string {
  return String(index).padStart(String(count - 1).length, '0');
}
