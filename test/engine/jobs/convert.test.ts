import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, it } from 'vitest';
import { AmbiguousInputError } from '../../../engine/core/errors.js';
import { encodeNpy, openNpy } from '../../../engine/formats/numpy/npy.js';
import { convert } from '../../../engine/jobs/convert.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { readAll } from '../../support/volumes.js';

let folder, outFolder, out;
beforeEach(() => {
  [folder, outFolder] = [scratchFolder(), scratchFolder()];
  out = join(outFolder, 'out.npy');
});
const add = (name, bytes) => put(join(folder, name), bytes);
const run = (options = {}, hooks = {}) => convert({ inputs: [folder], out, ...options }, hooks);
const values = async () => [...(await readAll((await openNpy(out)).slices())).data];
const pixel = (z, more = {}) => dicomImage({ z, rows: 1, columns: 1, ...more });

describe('convert', () => {
  it('writes unclamped HU by rising z, and warns of a truncated file among good ones', async () => {
    add('a', pixel(4000));
    add('b', pixel(-3024));
    const cut = add('c', pixel(0).subarray(0, -1));
    const warnings = [];
    const result = await run({}, { onEvent: ({ type, message }) => type === 'warning' && warnings.push(message) });
    expect(result).toEqual({ out, format: 'npy', slices: 2, rows: 1, columns: 1, units: 'hu' });
    expect(await values()).toEqual([-3024, 4000]);
    expect(warnings).toEqual([expect.stringContaining(`${cut}: the file is truncated`)]);
  });

  it('asks which of several series is meant, and takes the answer', async () => {
    add('a', pixel(1));
    add('b', pixel(2, { columns: 2, id: 'P2' }));
    const error = await run().catch((thrown) => thrown);
    expect(error).toBeInstanceOf(AmbiguousInputError);
    const { choices } = error.question;
    expect(error.message).toContain(`${choices[1]}  1 × 1 × 2  P2`);
    await expect(run({ series: 'other' })).rejects.toThrow(choices[0]);
    await run({ series: choices[1] });
    expect(await values()).toEqual([2, 2]);
  });

  it('stacks loose images by name, but only if they are of one size', async () => {
    for (const n of [10, 9]) add(`slice${n}.npy`, encodeNpy(Float32Array.of(n), [1, 1]));
    await run();
    expect(await values()).toEqual([9, 10]);
    add('wide.npy', encodeNpy(Float32Array.of(1, 2), [1, 2]));
    await expect(run({ out: join(outFolder, 'other.npy') })).rejects.toThrow('There are 3 series');
  });

  it('leaves nothing behind on an empty folder, a bad option, a NaN or a stop', async () => {
    await expect(run()).rejects.toThrow(/No images were found.*DICOM, NumPy/);
    await expect(run({ format: 'bmp' })).rejects.toThrow('--format');
    add('a.npy', encodeNpy(Float32Array.of(NaN), [1, 1]));
    await expect(run()).rejects.toThrow('a.npy: it holds NaN');
    const stop = new AbortController();
    const onEvent = ({ task }) => task === 'Converting' && stop.abort();
    await expect(run({}, { signal: stop.signal, onEvent })).rejects.toThrow('aborted');
    expect(readdirSync(outFolder)).toEqual([]);
  });

  it('does not overwrite', async () => {
    add('a', pixel(1));
    put(out, 'mine');
    await expect(run()).rejects.toThrow('already exists');
    expect(readFileSync(out, 'utf8')).toBe('mine');
  });
});
