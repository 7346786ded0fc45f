import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { encodeNpy, openNpy } from '../../../engine/formats/numpy/npy.js';
import { openNpz } from '../../../engine/formats/numpy/npz.js';
import { put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { hasPython, python } from '../../support/needs.js';
import { readAll } from '../../support/volumes.js';

const folder = scratchFolder();
const script = `
import itertools, os, sys, zipfile, numpy as np
os.chdir(sys.argv[1])
os.mkdir('types')
ramp = np.arange(60).reshape(3, 4, 5)
for end, code, order in itertools.product('<>', 'b1 u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8'.split(), 'CF'):
    values = {'b': ramp % 2, 'u': ramp, 'i': ramp - 30, 'f': (ramp - 30) / 4}[code[0]]
    with open(f'types/{code}-{order}-{ord(end)}', 'wb') as file:
        np.lib.format.write_array(file, values.astype(end + code, order=order), (1 + int(code[1]) % 3, 0))
np.save('flat', np.asfortranarray(ramp[1]))
np.save('complex', ramp * 1j)
np.save('object', np.array([{}]))
np.save('record', np.zeros(2, [('a', 'f4')]))
np.save('4d', ramp[None])
noise = np.random.default_rng(0).random((3, 40, 50))
noise[2, 0, 0] = 7
np.savez_compressed('packed', noise=noise, scalar=2.5, word='né')
zipfile.ZIP64_LIMIT = 0
np.savez('zip64', noise=noise, scalar=2.5, word='né')`;

describe.skipIf(!hasPython('numpy'))('what NumPy writes', () => {
  beforeAll(() => void python(script, folder));

  it('is read in every type, byte order, axis order and header version', async () => {
    const value = { b: (i) => i % 2, u: (i) => i, i: (i) => i - 30, f: (i) => (i - 30) / 4 };
    const names = readdirSync(join(folder, 'types'));
    expect(names).toHaveLength(48);
    for (const name of names) {
      const array = await openNpy(join(folder, 'types', name));
      const expected = range(60).map(value[name[0]]);
      expect([...(await array.values())], name).toEqual(expected);
      expect([...(await array.slices().read(1, 2)).data], name).toEqual(expected.slice(20));
    }
    const flat = await readAll((await openNpy(join(folder, 'flat.npy'))).slices());
    expect([flat.slices, ...flat.data]).toEqual([1, ...range(40).slice(20)]);
  });

  it.each([
    ['complex', 'data type is c16'],
    ['object', 'data type is O'],
    ['record', 'data type is a structure'],
    ['4d', 'its shape is (1, 3, 4, 5)'],
  ])('is refused as slices when %s', async (name, message) => {
    await expect(openNpy(join(folder, `${name}.npy`)).then((array) => array.slices())).rejects.toThrow(message);
  });

  it.each(['packed.npz', 'zip64.npz'])('is read from %s', async (name) => {
    const archive = await openNpz(join(folder, name));
    expect(archive.names).toEqual(['noise', 'scalar', 'word']);
    expect((await (await archive.array('noise')).slices().read(2, 1)).data[0]).toBe(7);
    expect([...(await (await archive.array('scalar')).values()), await archive.text('word')]).toEqual([2.5, 'né']);
  });

  it.each([
    [2 ** 31 + 1, 'limit of 2 GiB'],
    [40_000, 'unpacks to more than'],
  ])('is refused when a member claims to unpack to %d bytes', async (size, message) => {
    const bytes = readFileSync(join(folder, 'packed.npz'));
    bytes.writeUInt32LE(size, bytes.indexOf('PK\x01\x02') + 24);
    const archive = await openNpz(put(join(folder, 'false.npz'), bytes));
    await expect(archive.text('noise')).rejects.toThrow(message);
  });
});

it('names the place of a NaN', async () => {
  const path = put(join(folder, 'nan.npy'), encodeNpy(Float32Array.of(0, 1, 2, 3, 4, 5, NaN, 7), [2, 2, 2]));
  await expect(readAll((await openNpy(path)).slices())).rejects.toThrow(
    `${path}: it holds NaN at slice 1, row 1, column 0`,
  );
});

it('refuses a shape that the file cannot hold, before allocating it', async () => {
  const path = put(join(folder, 'vast.npy'), encodeNpy(Float32Array.of(1), [1e9, 1e9]));
  await expect(openNpy(path)).rejects.toThrow('truncated');
});
