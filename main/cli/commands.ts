/** The commands. Each is a job, the option that its plain arguments fill, and a way to print its result. */
import type { z } from 'zod';
import * as engine from '../../engine/index.js';
import { inspected } from './inspection.js';
import * as results from './results.js';

export interface Command {
  readonly name: string;
  readonly summary: string;
  /** In commander's syntax, named after an option: `<scan>`, `<paths...>`, `[images...]`. */
  readonly argument?: string;
  readonly options: z.ZodType;
  run(options: unknown, hooks: engine.JobHooks<{ type: string }>): Promise<{ result: unknown; text: string }>;
}

function command<Schema extends z.ZodType, Result, Event extends { type: string }>(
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

export const commands: readonly Command[] = [
  command(
    'demo',
    'Train, export and reconstruct on generated phantoms. Needs no data.',
    engine.demo,
    results.demonstrated,
  ),
  command('inspect <paths...>', 'List what is there: series, scans, runs, regularizers.', engine.inspect, inspected),
  command(
    'convert <inputs...>',
    'Write images as one volume, rescaled and not clamped.',
    engine.convert,
    results.written,
  ),
  command('simulate <images...>', 'Simulate a scan of some images.', engine.simulate, results.written),
  command('train [images...]', 'Learn a regularizer, or carry a run on.', engine.train, results.trained),
  command('export <run>', "Write a run's best regularizer to a file.", engine.exportRun, results.exported),
  command('reconstruct <scan>', 'Reconstruct a scan.', engine.reconstruct, results.reconstructed),
  command(
    'evaluate <images...>',
    'Simulate, reconstruct, and tabulate PSNR and SSIM.',
    engine.evaluate,
    results.scores,
  ),
  command('doctor', 'Show what this computer offers, and which backend is taken.', engine.doctor, results.diagnosed),
];
