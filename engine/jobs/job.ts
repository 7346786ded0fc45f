import { setImmediate } from 'node:timers/promises';
import type { z } from 'zod';
import { explainFileError, flagOf, InputError } from '../core/errors.js';

/** What any job may report. */
export type CommonEvent =
  | { type: 'progress'; task: string; done: number; total: number; secondsLeft?: number }
  | { type: 'note'; message: string }
  | { type: 'warning'; message: string };

/** The caller's side of a running job. */
export interface JobHooks<Event = never> {
  signal?: AbortSignal;
  onEvent?(event: CommonEvent | Event): void;
}

/** Something a user does: options in, events out, abortable. The window, the server and the command line all call these. */
export interface Job<Schema extends z.ZodType, Result, Event = never> {
  (options: z.input<Schema>, hooks?: JobHooks<Event>): Promise<Result>;
  /** The options' schema. Its descriptions are the command line's help and the app's tooltips. */
  readonly options: Schema;
}

/** The job's own side. It is also a ReadContext. */
export class JobContext<Event = never> {
  private readonly tasks = new Map<string, { time: number; done: number }>();

  constructor(private readonly hooks: JobHooks<Event> = {}) {}

  get signal(): AbortSignal | undefined {
    return this.hooks.signal;
  }

  emit(event: CommonEvent | Event): void {
    this.hooks.onEvent?.(event);
  }

  note(message: string): void {
    this.emit({ type: 'note', message });
  }

  warn(message: string): void {
    this.emit({ type: 'warning', message });
  }

  /** Passes on what a reader has to say. */
  tell({ notes, warnings = [] }: { notes: readonly string[]; warnings?: readonly string[] }): void {
    for (const note of notes) this.note(note);
    for (const warning of warnings) this.warn(warning);
  }

  /** Reports how far a task is, with the time left at the pace since its first report. */
  progress(task: string, done: number, total: number): void {
    const time = performance.now() / 1000;
    let first = this.tasks.get(task);
    if (!first || done < first.done) this.tasks.set(task, (first = { time, done }));
    const secondsLeft = done > first.done ? ((time - first.time) * (total - done)) / (done - first.done) : undefined;
    this.emit({ type: 'progress', task, done, total, secondsLeft });
  }

  /** Lets signals and messages in between two pieces of computing, and throws if the job was aborted. */
  async breathe(): Promise<void> {
    await setImmediate();
    this.signal?.throwIfAborted();
  }
}

export function defineJob<Schema extends z.ZodType, Result, Event = never>(
  schema: Schema,
  run: (options: z.output<Schema>, context: JobContext<Event>) => Promise<Result>,
): Job<Schema, Result, Event> {
  const job = async (options: z.input<Schema>, hooks?: JobHooks<Event>): Promise<Result> => {
    try {
      return await run(parseOptions(schema, options), new JobContext(hooks));
    } catch (error) {
      throw explainFileError(error);
    }
  };
  return Object.assign(job, { options: schema });
}

export function parseOptions<Schema extends z.ZodType>(schema: Schema, options: unknown): z.output<Schema> {
  const parsed = schema.safeParse(options, {
    error: ({ input }) => (input === undefined ? 'this is required.' : undefined),
  });
  if (parsed.success) return parsed.data;
  const problems = parsed.error.issues.map(({ path, message }) =>
    path.length > 0 ? `${flagOf(String(path[0]))}: ${message}` : message,
  );
  throw new InputError(problems.join('\n'));
}
