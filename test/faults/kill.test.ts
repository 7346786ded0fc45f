import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { describe, expect, it } from 'vitest';
import { Random } from '../../engine/core/random.js';
import { readRun, readRunRegularizer } from '../../engine/storage/run/run-folder.js';
import { scratchFolder } from '../support/folders.js';
import { launch, stepsOf, succeed, tinyScanFlags, traceOf, writePhantoms } from '../support/processes.js';

const folder = scratchFolder();
const images = writePhantoms(join(folder, 'training.npy'), 6);
const validation = writePhantoms(join(folder, 'validation.npy'), 1, 100);

const namesIn = (path) => (existsSync(path) ? readdirSync(path) : []);
const checkpointsOf = (run) => namesIn(join(run, 'checkpoints'));

/**
 * Moments are set by what the run has done, not by the clock, so that they fall in mid-run however busy the computer is.
 * Each takes the run before its process starts, and gives the condition to wait for.
 */
const moments = {
  /** A little after the trace has grown. */
  solving(run) {
    const before = traceOf(run).length;
    return () => traceOf(run).length > before;
  },
  /** As soon as a new checkpoint shows, which is under a hidden name while it is being written. */
  checkpointing(run) {
    const before = checkpointsOf(run);
    return () => checkpointsOf(run).some((name) => !before.includes(name));
  },
  /** Between a checkpoint and the model and preview that follow it. */
  publishing(run) {
    const before = checkpointsOf(run);
    return () => checkpointsOf(run).some((name) => !before.includes(name) && !name.startsWith('.'));
  },
};

const scenarios = [
  { name: 'with a warm-up and validation', kills: 28, flags: ['--warmup', 8, '--validate', validation] },
  { name: "with the paper's preset", kills: 12, flags: ['--preset', 'paper', '--slices', 1, '--validate', validation] },
  { name: 'of an ICNN in two batches', kills: 10, flags: ['--model', 'icnn', '--slices', 2, '--batch-size', 1] },
];

describe('a run that is killed', () => {
  it.each(scenarios)('$kills times, $name, ends as an unbroken one', { timeout: 300_000 }, async ({ kills, flags }) => {
    const random = new Random(kills);
    const [run, unbroken] = ['killed', 'unbroken'].map((name) => join(scratchFolder(), name));
    const begin = (out) => ['train', images, ...tinyScanFlags, ...flags, '--out', out];
    const threads = () => ['--backend', 'cpu', '--threads', [1, 2, 3, 7][random.integer(4)]];
    const tracesLeft = [];

    for (let kill = 0; kill < kills; kill++) {
      const moment = kill === 0 ? 'solving' : Object.keys(moments)[random.integer(3)];
      const hasCome = moments[moment](run);
      const args = kill === 0 ? [...begin(run), '--steps', 1000] : ['train', '--resume', run];
      const { child, ended, reaches } = launch([...args, ...threads()]);
      await reaches(hasCome);
      if (moment === 'solving') await setTimeout(random.uniform(0, 60));
      child.kill('SIGKILL');
      expect((await ended).signal).toBe('SIGKILL');
      expect((await readRun(run)).status).toBe('interrupted');
      tracesLeft.push(traceOf(run));
    }

    const steps = stepsOf(run) + 1;
    await succeed(['train', '--resume', run, '--steps', steps, ...threads()]);
    await succeed([...begin(unbroken), '--steps', steps, '--backend', 'cpu', '--threads', 1]);
    const expected = traceOf(unbroken);
    expect(expected.at(-1)).toMatchObject({ type: 'end', reason: 'steps', step: steps });
    expect(traceOf(run)).toEqual(expected);
    for (const trace of tracesLeft) expect(trace).toEqual(expected.slice(0, trace.length));
    expect((await readRunRegularizer(run)).parameters).toEqual((await readRunRegularizer(unbroken)).parameters);

    const stepsAtKills = tracesLeft.map((trace) => trace.at(-1)?.step);
    expect(new Set(stepsAtKills).size).toBeGreaterThanOrEqual(kills / 4);
    if (flags.includes('--warmup')) expect(stepsAtKills.some((step) => step < 0)).toBe(true);
    expect([namesIn(run), checkpointsOf(run)]).toEqual([namesIn(unbroken), checkpointsOf(unbroken)]);
  });
});
