import type { z } from 'zod';
import type * as engine from '../../engine/index.js';

/** A job, the option that its plain arguments fill, and a way to print its result. */
export interface Command {
  readonly name: string;
  readonly summary: string;
  /** In commander's syntax, named after an option: `<scan>`, `<paths...>`, `[images...]`. */
  readonly argument?: string;
  readonly options: z.ZodType;
  run(options: unknown, hooks: engine.JobHooks<{ type: string }>): Promise<{ result: unknown; text: string }>;
}

export function command<Schema extends z.ZodType, Result, Event extends { type: string }>(
  usage: string,
  summary: string,
  job: engine.Job<Schema, Result, Event>,
  print: (result: Result) => string,
): Command {
  const [name, argument] = usage.split(' ');
  const run: Command['run'] = async (options, hooks) => {
    const result = await job(options as z.input<Schema>, hooks);
    return { result, text: print(result) };
  };
  return { name, argument, summary, options: job.options, run };
}
