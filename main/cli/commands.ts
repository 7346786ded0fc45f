import { command, type Command } from './command.js';
import * as results from './results.js';

/** Loading every job takes longer than many a command runs, so each is loaded when it is wanted. */
const loaders: Record<string, () => Promise<Command>> = {
  async demo() {
    const { demo } = await import('../../engine/jobs/demo.js');
    return command(
      'demo',
      'Train, export and reconstruct on generated phantoms. Needs no data.',
      demo,
      results.demonstrated,
    );
  },
  async serve() {
    const { serve } = await import('../server/serve.js');
    return command(
      'serve',
      'Offer the app to a browser on this machine, or through an SSH tunnel.',
      serve,
      () => 'Stopped serving.',
    );
  },
  async inspect() {
    const { inspect } = await import('../../engine/jobs/inspect.js');
    const { inspected } = await import('./inspection.js');
    return command('inspect <paths...>', 'List what is there: series, scans, runs, regularizers.', inspect, inspected);
  },
  async convert() {
    const { convert } = await import('../../engine/jobs/convert.js');
    return command(
      'convert <inputs...>',
      'Write images as one volume, rescaled and not clamped.',
      convert,
      results.written,
    );
  },
  async draw() {
    const { draw } = await import('../../engine/jobs/draw.js');
    return command('draw', 'Draw objects to train on: grains, pores, fibres and more.', draw, results.written);
  },
  async simulate() {
    const { simulate } = await import('../../engine/jobs/simulation/simulate.js');
    return command('simulate <images...>', 'Simulate a scan of some images.', simulate, results.written);
  },
  async train() {
    const { train } = await import('../../engine/jobs/training/train.js');
    return command('train [images...]', 'Learn a regularizer, or carry a run on.', train, results.trained);
  },
  async 'check-model'() {
    const { checkModel } = await import('../../engine/jobs/check-model.js');
    const { checked } = await import('./check-model.js');
    return command(
      'check-model <model>',
      "Test the derivatives and the convexity of a model's .js file.",
      checkModel,
      checked,
    );
  },
  async export() {
    const { exportRun } = await import('../../engine/jobs/export-run.js');
    return command('export <run>', "Write a run's best regularizer to a file.", exportRun, results.exported);
  },
  async reconstruct() {
    const { reconstruct } = await import('../../engine/jobs/reconstruction/reconstruct.js');
    return command('reconstruct <scan>', 'Reconstruct a scan.', reconstruct, results.reconstructed);
  },
  async evaluate() {
    const { evaluate } = await import('../../engine/jobs/evaluate.js');
    return command(
      'evaluate <images...>',
      'Simulate, reconstruct, and tabulate PSNR and SSIM.',
      evaluate,
      results.scores,
    );
  },
  sweep: async () => (await import('./sweep.js')).sweepCommand,
  async reproduce() {
    const { reproduce } = await import('../../engine/jobs/reproduce/reproduce.js');
    return command(
      'reproduce <experiment>',
      "Repeat one of the paper's experiments, and write a report.",
      reproduce,
      results.reproduced,
    );
  },
  async doctor() {
    const { doctor } = await import('../../engine/jobs/doctor.js');
    const { diagnosed } = await import('./diagnosis.js');
    return command('doctor', 'Show what this computer offers, and which backend is taken.', doctor, diagnosed);
  },
  async bench() {
    const { bench } = await import('../../engine/jobs/bench/bench.js');
    return command(
      'bench',
      "Time the kernels at the paper's size beside scikit-image, or a scan of your own.",
      bench,
      results.benchmarked,
    );
  },
};

/** The command of that name alone. For any other word, all of them, as the help and its suggestions need. */
export function commandsFor(word = ''): Promise<Command[]> {
  const wanted = Object.hasOwn(loaders, word) ? [loaders[word]] : Object.values(loaders);
  return Promise.all(wanted.map((load) => load()));
}
