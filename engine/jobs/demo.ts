/** The whole job without data: make phantoms, train, export, and reconstruct one that the training has not seen. */
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { InputError } from '../core/errors.js';
import { range } from '../core/numbers.js';
import { Random } from '../core/random.js';
import type { Stack } from '../core/stack.js';
import { exists, writeAtomically } from '../formats/files/atomic-file.js';
import { encodeFigure } from '../reports/figure.js';
import { createNpyWriter } from '../formats/numpy/npy.js';
import { bodyPhantom } from '../operators/phantom.js';
import { computeOptions } from './backends.js';
import { evaluate, type Score } from './evaluate.js';
import { exportRun } from './export-run.js';
import { defineJob, type CommonEvent } from './job.js';
import { simulate } from './simulation/simulate.js';
import { train } from './training/train.js';
import type { TrainEvent } from './training/session.js';
import { vacantName } from './vacant-name.js';

const side = 128;

/** In pixels. A scanner blurs edges over a few. */
const edge = 3;

/** The paper's scan in proportion to the phantoms' size, with half of its noise. */
export const demoScan = { views: 50, bins: 100, noise: 0.25, scale: 'none' } as const;

export interface DemoData {
  readonly training: string;
  readonly validation: string;
  readonly unseen: string;
}

function demoDataIn(folder: string): DemoData {
  const [training, validation, unseen] = ['training-phantoms', 'validation-phantoms', 'unseen-phantom'].map((name) =>
    join(folder, `${name}.npy`),
  );
  return { training, validation, unseen };
}

/** Three `.npy` stacks of different phantoms, in a folder. One that is already there is kept. */
export async function writeDemoData(folder: string): Promise<DemoData> {
  const data = demoDataIn(folder);
  const stacks = [
    [data.training, 16],
    [data.validation, 2],
    [data.unseen, 1],
  ] as const;
  for (const [index, [path, slices]] of stacks.entries()) {
    if (await exists(path)) continue;
    const writer = await createNpyWriter(path, { slices, rows: side, columns: side });
    for (const slice of range(slices)) await writer.append(bodyPhantom(side, new Random(index + 1, slice), edge));
    await writer.finish();
  }
  return data;
}

const options = z.object({
  out: z.string().min(1).optional().describe('The folder to make. By default tomaid-demo, numbered if that exists.'),
  ...computeOptions.shape,
});

export interface DemoResult {
  readonly folder: string;
  readonly run: string;
  readonly regularizer: string;
  /** The unseen phantom's scan. */
  readonly scan: string;
  readonly picture: string;
  readonly results: Score[];
}

async function folderFor(out?: string): Promise<string> {
  if (!out) return vacantName('.', 'tomaid-demo');
  if ((await exists(out)) && (await readdir(out)).length > 0)
    throw new InputError(`${out} already exists. Choose another name.`);
  return out;
}

export const demo = defineJob<typeof options, DemoResult, TrainEvent>(options, async ({ out, ...compute }, context) => {
  const folder = await folderFor(out);
  const [run, tvRun, regularizer, scan, picture] = [
    'foe-run',
    'tv-run',
    'foe.safetensors',
    'unseen-scan.npz',
    'comparison.png',
  ].map((name) => join(folder, name));
  const { signal } = context;
  const data = await writeDemoData(folder);
  const shared = { ...demoScan, ...compute };

  await train(
    { ...shared, images: [data.training], validate: [data.validation], out: run, steps: 15 },
    { signal, onEvent: (event) => context.emit(event) },
  );
  await context.breathe();
  await exportRun({ run, out: regularizer });
  context.note("Tuning total variation's weight on the same phantoms.");
  const onlyProgress = (event: CommonEvent | TrainEvent) => event.type === 'progress' && context.emit(event);
  await train({ ...shared, images: [data.training], out: tvRun, model: 'tv' }, { signal, onEvent: onlyProgress });
  await context.breathe();

  const unseen = { ...shared, images: [data.unseen], seed: 1 };
  await simulate({ ...unseen, out: scan }, { signal });
  const panes: { image: Stack; truth: Stack }[] = [];
  const { results } = await evaluate(
    { ...unseen, regularizer: ['fbp', tvRun, regularizer] },
    { signal, onEvent: (event) => event.type === 'slice' && panes.push(event) },
  );
  const captioned = results.map(({ model, psnr }, i) => ({
    caption: `${model} ${psnr.toFixed(1)} dB`,
    image: panes[i].image,
  }));
  await writeAtomically(picture, encodeFigure([{ caption: 'Truth', image: panes[0].truth }, ...captioned], [0.1, 0.8]));
  return { folder, run, regularizer, scan, picture, results };
});
