import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { range } from '../../engine/core/numbers.js';
import { Random } from '../../engine/core/random.js';
import { joinStacks } from '../../engine/core/stack.js';
import { createNpyWriter, openNpy } from '../../engine/formats/numpy/npy.js';
import { bodyPhantom } from '../../engine/operators/phantom.js';

export const root = join(import.meta.dirname, '../..');

export async function writeStack(path, stack) {
  const writer = await createNpyWriter(path, stack);
  await writer.append(stack);
  await writer.finish();
  return path;
}

export async function readStack(path) {
  const source = (await openNpy(path)).slices();
  return source.read(0, source.slices);
}

export const phantoms = (slices, side, seed = 0) =>
  joinStacks(range(slices).map((slice) => bodyPhantom(side, new Random(seed, slice))));

/** A small scan with little noise, on which training takes moments. */
export const smallScan = { views: 24, bins: 40, noise: 0.05 };

/** Runs the built command line. */
export function tomaid(args, options = {}) {
  const main = join(root, 'dist/main/cli/main.js');
  return spawnSync(process.execPath, [main, ...args.map(String)], { encoding: 'utf8', ...options });
}

/** Hooks that keep a job's events. */
export function listener() {
  const events = [];
  const messages = (type) =>
    events
      .filter((event) => event.type === type)
      .map(({ message }) => message)
      .join('\n');
  return {
    events,
    onEvent: (event) => events.push(event),
    notes: () => messages('note'),
    warnings: () => messages('warning'),
  };
}
