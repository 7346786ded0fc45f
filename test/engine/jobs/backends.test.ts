import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, beforeEach, describe, expect, it, vi } from 'vitest';
import { chooseBackend } from '../../../engine/jobs/backends.js';
import { forgetTimings } from '../../../engine/jobs/timings.js';
import { scratchFolder } from '../../support/folders.js';

beforeEach(() => void vi.stubEnv('XDG_CACHE_HOME', scratchFolder()));
afterEach(() => vi.unstubAllEnvs());

/** A computer on which the backends take these seconds. `log` lists what was asked of it. */
function machine(seconds, { driver = true, cuda = true } = {}) {
  const log = [];
  return {
    log,
    hasGpu: () => driver,
    probe: async () => (log.push('probe'), { gpu: cuda }),
    create: async (name) => ({ name, dispose: () => log.push(`free ${name}`) }),
    time({ name }) {
      log.push(`time ${name}`);
      if (!seconds[name]) throw new Error('out of memory');
      return seconds[name];
    },
  };
}

const [fastGpu, slowGpu] = [1, 3].map((tensorflow) => ({ cpu: 2, tensorflow }));
const everything = ['probe', 'time cpu', 'free cpu', 'time tensorflow', 'free tensorflow'];

async function choose(parts, threads = 2) {
  return { ...(await chooseBackend(threads, parts)), log: parts.log };
}

describe('--backend auto', () => {
  it.each([
    ['cpu', /no NVIDIA GPU/, machine(fastGpu, { driver: false }), []],
    ['cpu', /cannot use the NVIDIA card/, machine(fastGpu, { cuda: false }), ['probe']],
    ['tensorflow', /2 s on cpu and 1 s/, machine(fastGpu), everything],
    ['cpu', /2 s on cpu and 3 s/, machine(slowGpu), everything],
    ['cpu', /out of memory/, machine({ cpu: 2 }), everything],
  ])('takes %s and says %s', async (name, reason, parts, log) => {
    expect(await choose(parts)).toEqual({ name, reason: expect.stringMatching(reason), log });
  });

  it('remembers a faster GPU, and still checks that it works', async () => {
    await choose(machine(fastGpu));
    expect(await choose(machine(slowGpu))).toMatchObject({ name: 'tensorflow', log: ['probe'] });
    expect(await choose(machine(fastGpu, { cuda: false }))).toMatchObject({ name: 'cpu' });
  });

  it('remembers a slower GPU, and then does not load TensorFlow', async () => {
    await choose(machine(slowGpu));
    expect(await choose(machine(fastGpu))).toMatchObject({ name: 'cpu', log: [] });
  });

  it('times again for other threads, for another card, and after doctor', async () => {
    await choose(machine(slowGpu));
    expect((await choose(machine(slowGpu), 1)).log).toEqual(everything);
    vi.stubEnv('CUDA_VISIBLE_DEVICES', '5');
    expect((await choose(machine(slowGpu))).log).toEqual(everything);
    await forgetTimings();
    expect((await choose(machine(fastGpu))).name).toBe('tensorflow');
  });

  it('does without a cache that cannot be written', async () => {
    const file = join(scratchFolder(), 'file');
    writeFileSync(file, '');
    vi.stubEnv('XDG_CACHE_HOME', file);
    expect((await choose(machine(fastGpu))).name).toBe('tensorflow');
  });
});
