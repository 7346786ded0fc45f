/** What only a GPU would show, on stand-ins. */
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, vi } from 'vitest';
import { searchVariable, settingsFor } from '../../../../engine/backend/tensorflow/environment.js';
import { operations } from '../../../../engine/backend/tensorflow/formulas.js';
import { loadLibrary } from '../../../../engine/backend/tensorflow/library.js';
import { probeTensorflow } from '../../../../engine/backend/tensorflow/probe.js';
import { trials } from '../../../../engine/backend/tensorflow/trial.js';
import { scratchFolder } from '../../../support/folders.js';
import { hasTensorflow } from '../../../support/tensorflow.js';

const present = await hasTensorflow();

describe("TensorFlow's settings", () => {
  it.each([
    [undefined, '0'],
    ['2,0,1', '2'],
    ['GPU-8f6a,GPU-11b0', 'GPU-8f6a'],
    ['', ''],
  ])('show one card of %s', (given, shown) => {
    expect(settingsFor('', { CUDA_VISIBLE_DEVICES: given }).CUDA_VISIBLE_DEVICES).toBe(shown);
  });

  it('name the toolkit that has libdevice, unless the user has', () => {
    const toolkit = join(scratchFolder(), 'CUDA 12');
    mkdirSync(join(toolkit, 'nvvm/libdevice'), { recursive: true });
    const flag = `--xla_gpu_cuda_data_dir="${toolkit.replaceAll('\\', '/')}"`;
    expect(settingsFor('', { CUDA_HOME: toolkit, XLA_FLAGS: '--other' }).XLA_FLAGS).toBe(`--other ${flag}`);
    expect(settingsFor('', { [searchVariable]: join(toolkit, 'lib64') }).XLA_FLAGS).toBe(flag);
    expect(settingsFor('', { CUDA_HOME: toolkit, XLA_FLAGS: '--xla_gpu_cuda_data_dir=/x' }).XLA_FLAGS).toBeUndefined();
  });
});

describe("doctor's trial", () => {
  it('has every pointwise operation of the formulas', () => {
    expect(Object.keys(trials)).toEqual(expect.arrayContaining(Object.values(operations)));
  });

  /** The probe's verdict on a binding that claims a GPU, and runs `rename(operation)` in place of each. */
  async function probeWith(rename) {
    const { binding } = loadLibrary().kernels;
    const standIn = Object.create(binding, {
      isUsingGpuDevice: { value: () => true },
      executeOp: { value: (name, ...rest) => binding.executeOp(rename(name), ...rest) },
    });
    const spy = vi.spyOn(loadLibrary(), 'kernels', 'get').mockReturnValue({ binding: standIn });
    const { findings, ...probe } = await probeTensorflow().finally(() => spy.mockRestore());
    return { ...probe, text: findings.join(' ') };
  }

  it.skipIf(!present)('passes a GPU that works', async () => {
    expect(await probeWith((name) => name)).toMatchObject({ available: true, gpu: true });
  });

  it.skipIf(!present)('names what cannot be compiled, and what to do', async () => {
    const probe = await probeWith((name) => {
      if (['Sqrt', 'Exp', 'Log'].includes(name))
        throw new Error('Invalid TF_Status: 2\nMessage: JIT compilation failed.');
      return name;
    });
    expect(probe).toMatchObject({ available: false, gpu: false });
    expect(probe.text).toMatch(/cannot run Sqrt, Exp, Log\..*CUDA_HOME.*libdevice/);
  });

  it.skipIf(!present)('notices a wrong answer', async () => {
    const probe = await probeWith((name) => (name === 'Minimum' ? 'Maximum' : name));
    expect(probe.text).toContain('cannot run Minimum. It gave 6 in place of 4.');
  });
});
