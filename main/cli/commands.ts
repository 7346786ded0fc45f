import * as engine from '../../engine/index.js';
import { serve } from '../server/serve.js';
import { command, type Command } from './command.js';
import { diagnosed } from './diagnosis.js';
import { inspected } from './inspection.js';
import * as results from './results.js';
import { sweepCommand } from './sweep.js';

export const commands: readonly Command[] = [
  command(
    'demo',
    'Train, export and reconstruct on generated phantoms. Needs no data.',
    engine.demo,
    results.demonstrated,
  ),
  command(
    'serve',
    'Offer the app to a browser on this machine, or through an SSH tunnel.',
    serve,
    () => 'Stopped serving.',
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
  sweepCommand,
  command(
    'reproduce <experiment>',
    "Repeat one of the paper's experiments, and write a report.",
    engine.reproduce,
    results.reproduced,
  ),
  command('doctor', 'Show what this computer offers, and which backend is taken.', engine.doctor, diagnosed),
  command('bench', "Time the kernels at the paper's size, beside scikit-image.", engine.bench, results.benchmarked),
];
