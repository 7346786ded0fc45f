/** NIfTI and HDF5 are written by nibabel and h5py. NRRD and MetaImage are written here, from their specifications. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync, gzipSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { range } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';
import { findImages } from '../../../../engine/images/images.js';
import { bytesOf } from '../../../../engine/formats/arrays/number-types.js';
import { createVolumeWriter } from '../../../../engine/images/output/outputs.js';
import { convert } from '../../../../engine/jobs/convert.js';
import { scratchFolder } from '../../../support/folders.js';
import { listener, readStack } from '../../../support/jobs.js';
import { hasPython, python } from '../../../support/needs.js';
import { largestDifference } from '../../../support/sinograms.js';
import { rampStack, readAll, tiltedPlacement } from '../../../support/volumes.js';
import { damage } from '../../scans/measured/damage.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const write = (name, ...parts) => writeFileSync(at(name), Buffer.concat(parts.map((part) => Buffer.from(part))));

/** Every file holds this volume of 3 × 4 × 5, in this place. */
const values = range(60).map((index) => 10 * index - 1000);
const placement = {
  pixelSpacing: [0.75, 0.5],
  orientation: [1, 0, 0, 0, 1, 0],
  positions: range(3).map((slice) => [-10, -20, 30 + 2 * slice]),
};
const numbersOf = ({ pixelSpacing, orientation, positions }) => [...pixelSpacing, ...orientation, ...positions.flat()];

async function open(name, options = {}) {
  const { series, setAside } = await findImages([at(name)], {}, options);
  if (series.length === 0) throw new InputError(`${setAside[0].path}: ${setAside[0].reason}`);
  return series[0];
}

async function expectVolume(name, place = placement) {
  const series = await open(name);
  expect(series).toMatchObject({ slices: 3, rows: 4, columns: 5 });
  expect([...(await readAll(series)).data]).toEqual(values);
  expect([...(await series.read(1, 1)).data]).toEqual(values.slice(20, 40));
  if (place) expect(largestDifference(numbersOf(series.placement), numbersOf(place))).toBeLessThan(1e-4);
  else expect(series.placement).toBeUndefined();
}

async function expectDamageIsNamed(name) {
  const random = new Random(5);
  const original = readFileSync(at(name));
  let refused = 0;
  for (let trial = 0; trial < 150; trial++) {
    write(`damaged-${name}`, damage(original, random, Math.min(original.length, 360)));
    try {
      expect((await (await open(`damaged-${name}`)).read(0, 1)).data.every(Number.isFinite)).toBe(true);
    } catch (error) {
      expect(error, `trial ${trial}: ${error.stack}`).toBeInstanceOf(InputError);
      expect(error.message).toContain(`damaged-${name}`);
      refused++;
    }
  }
  expect(refused).toBeGreaterThan(20);
}

const script = `
import os, sys, h5py, nibabel as nib, numpy as np
os.chdir(sys.argv[1])
hu = (10 * np.arange(60) - 1000).astype('i2').reshape(3, 4, 5)
affine = np.array([[-.5, 0, 0, 10], [0, -.75, 0, 20], [0, 0, 2, 30], [0, 0, 0, 1]])
plain = nib.Nifti1Image(hu.T, affine)
plain.to_filename('plain.nii')
plain.to_filename('plain.nii.gz')
nib.Nifti1Pair(hu.T, affine).to_filename('pair.img')
nib.Nifti1Pair(hu.T, affine).to_filename('packed.img.gz')
for name, kind, header in ('big1', nib.Nifti1Image, nib.Nifti1Header), ('big2', nib.Nifti2Image, nib.Nifti2Header):
    kind(hu.T, affine, header(endianness='>')).to_filename(name + '.nii')
for name, kind in ('qform1', nib.Nifti1Image), ('qform2', nib.Nifti2Image):
    turned = kind(hu.T, affine).as_reoriented([[0, 1], [1, -1], [2, 1]])
    turned.set_qform(turned.affine, 1)
    turned.set_sform(np.eye(4), 0)
    turned.to_filename(name + '.nii.gz')
both = nib.Nifti1Image(hu.T, affine)
both.header.set_qform(np.eye(4), 4)
both.header.extensions.append(nib.nifti1.Nifti1Extension('comment', b'x' * 3000))
both.to_filename('both.nii')
scaled = nib.Nifti1Image(((hu.T + 1000) // 10).astype('u1'), np.diag([1e-3, 1e-3, 1e-3, 1]) @ affine)
scaled.header.set_slope_inter(10, -1000)
scaled.header.set_xyzt_units('meter')
scaled.to_filename('scaled.nii')
plain.as_reoriented([[0, -1], [1, -1], [2, 1]]).to_filename('ras.nii')
plain.as_reoriented([[1, -1], [0, 1], [2, -1]]).to_filename('swapped.nii.gz')
nib.Nifti1Image(hu.T, np.eye(4)).to_filename('identity.nii')
nib.Nifti1Image(np.stack([hu.T, hu.T + 1], -1), affine).to_filename('phases.nii.gz')
nib.Nifti1Image(hu.T.astype('c8'), affine).to_filename('complex.nii')
with h5py.File('stack.h5', 'w') as f:
    f.create_dataset('ct/images', data=hu[:, None], compression='lzf')
    f['link'] = h5py.SoftLink('/ct/images')
with h5py.File('two.h5', 'w') as f:
    f['image'], f['mask'], f['affine'] = np.ones((2, 8, 8)), np.zeros((2, 8, 8)), affine
with h5py.File('scan.h5', 'w') as f:
    f['data'], f['theta'] = hu, np.arange(3)
`;

describe.skipIf(!hasPython('nibabel', 'h5py'))('NIfTI and HDF5', () => {
  beforeAll(() => python(script, folder));

  it.each(
    'plain.nii plain.nii.gz pair.hdr packed.hdr.gz big1.nii big2.nii qform1.nii.gz qform2.nii.gz both.nii scaled.nii ras.nii swapped.nii.gz'.split(
      ' ',
    ),
  )('reads %s as the same volume in the same place', (name) => expectVolume(name));

  it.each(['identity.nii', 'stack.h5'])('reads %s as stored, without a place', (name) => expectVolume(name, null));

  it('says how it turned a volume, and can be told not to', async () => {
    const hooks = listener();
    await convert({ inputs: [at('ras.nii')], out: at('turned.npy') }, hooks);
    expect(hooks.notes()).toContain('left and right mirrored, top and bottom mirrored');
    await convert({ inputs: [at('ras.nii')], out: at('stored.npy'), asStored: true });
    expect([...(await readStack(at('stored.npy'))).data.subarray(0, 20)]).toEqual(values.slice(0, 20).reverse());
  });

  it('takes a volume that shows air to be in HU', async () => {
    expect((await open('plain.nii.gz')).units).toBe('hu');
    expect((await open('two.h5')).units).toBe('arbitrary');
  });

  it('makes a series of each volume in a file, and asks which to convert', async () => {
    const { series } = await findImages([at('phases.nii.gz')]);
    expect((await series[1].read(0, 1)).data[0]).toBe(-999);
    await expect(convert({ inputs: [at('two.h5')], out: at('two.npy') })).rejects.toThrow(/2 series[^]*image[^]*mask/);
  });

  it('takes no scan for images, and no complex numbers', async () => {
    await expect(open('scan.h5')).rejects.toThrow('not an image');
    await expect(open('complex.nii')).rejects.toThrow('Save it as float32');
  });

  it('refuses sizes past the limits, or past the file, from the header', async () => {
    const resized = (...sizes) =>
      Buffer.from(readFileSync(at('plain.nii'))).fill(bytesOf(Int16Array.from(sizes)), 42, 48);
    write('wide.nii', resized(9000, 4, 3));
    await expect(open('wide.nii')).rejects.toThrow('past the limit');
    write('hollow.nii.gz', gzipSync(resized(8000, 8000, 30000)));
    await expect(open('hollow.nii.gz')).rejects.toThrow('truncated');
  });

  it('checks the checksum of a gzipped volume', async () => {
    const bytes = gzipSync(Buffer.concat([readFileSync(at('both.nii'))]), { level: 0 });
    bytes[bytes.length - 12] ^= 1;
    write('flipped.nii.gz', bytes);
    await expect(open('flipped.nii.gz').then(readAll)).rejects.toThrow('damaged');
  });

  it.each(['plain.nii', 'big2.nii', 'plain.nii.gz'])('reads a damaged %s or names it', expectDamageIsNamed);
});

describe('NRRD and MetaImage', () => {
  const little = bytesOf(Int16Array.from(values));
  const big = Buffer.from(little).swap16();
  const space =
    'space: left-posterior-superior\nspace directions: (0.5,0,0) (0,0.75,0) (0,0,2)\nspace origin: (-10,-20,30)';
  const nrrd = (more, place = space) =>
    `NRRD0004\n# a comment\ntype: short\ndimension: 3\nsizes: 5 4 3\ntype:=mine\n${place}\n${more}\n`;
  const meta = (more, place = 'ElementSpacing = 0.5 0.75 2\nOffset = -10 -20 30') =>
    `ObjectType = Image\nNDims = 3\n${place}\nDimSize = 5 4 3\nElementType = MET_SHORT\n${more}\n`;
  const raw = 'endian: little\nencoding: raw\n';

  beforeAll(() => {
    write('Body 1.raw', 'skip\nme', little);
    write('body.raw.gz', gzipSync(big));
    write('body.zraw', deflateSync(little));
    for (const slice of range(3)) write(`slice0${slice + 1}.raw`, little.subarray(40 * slice, 40 * slice + 40));
  });

  const reversed = bytesOf(Int16Array.from(values).reverse());
  const files = {
    'raw.nrrd': [nrrd(raw), little],
    'windows.nrrd': [nrrd(raw).replaceAll('\n', '\r\n'), little],
    'gzip.nrrd': [nrrd('endian: big\nencoding: gzip\n'), gzipSync(big)],
    'text.nrrd': [nrrd('encoding: ASCII\n'), values.join(' ')],
    'ras.nrrd': [
      nrrd(
        raw,
        'space: RAS\nspace directions: (0.05,0,0) (0,0.075,0) (0,0,-0.2)\nspace origin: (0.8,1.775,3.4)\nspace units: "cm" "cm" "cm"',
      ),
      reversed,
    ],
    'skips.nhdr': [nrrd(`${raw}line skip: 1\nbyte skip: 2\ndata file: ./Body 1.raw`)],
    'end.nhdr': [nrrd(`${raw}byteskip: -1\ndatafile: Body 1.raw`)],
    'gzip.nhdr': [nrrd('endian: big\nencoding: gz\ndata file: body.raw.gz')],
    'numbered.nhdr': [nrrd(`${raw}data file: slice%02d.raw 1 3 1`)],
    'list.nhdr': [nrrd(`${raw}data file: LIST\nslice01.raw\nslice02.raw\nslice03.raw`)],
    'raw.mha': [meta('ElementDataFile = LOCAL'), little],
    'packed.mha': [
      meta('CompressedData = True\nBinaryDataByteOrderMSB = True\nElementDataFile = LOCAL'),
      deflateSync(big),
    ],
    'turned.mha': [
      meta(
        'ElementDataFile = LOCAL',
        'TransformMatrix = -1 0 0 0 -1 0 0 0 -1\nElementSpacing = .5 .75 2\nPosition = -8 -17.75 34',
      ),
      reversed,
    ],
    'skips.mhd': [meta('HeaderSize = 7\nElementDataFile = Body 1.raw').replaceAll('\n', '\r\n')],
    'packed.mhd': [meta('CompressedData = True\nElementDataFile = body.zraw')],
    'numbered.mhd': [meta('ElementDataFile = slice%02d.raw 1 3 1')],
    'list.mhd': [meta('ElementDataFile = LIST 2D\nslice01.raw\nslice02.raw\nslice03.raw')],
  };

  it.each(Object.keys(files))('reads %s as the same volume in the same place', (name) => {
    write(name, ...files[name]);
    return expectVolume(name);
  });

  it.each([
    ['absent.nhdr', nrrd(`${raw}data file: gone.raw`), /gone.raw, which is absent/],
    ['absent.mhd', meta('ElementDataFile = gone.raw'), /gone.raw, which is absent/],
    ['short.mhd', meta('ElementDataFile = slice01.raw'), /slice01.raw: the file is truncated/],
    ['bzip2.nrrd', nrrd('encoding: bzip2\n'), /"encoding: bzip2". Save it as raw or gzip/],
    ['order.nrrd', nrrd('encoding: raw\n'), /no "endian"/],
    ['colour.nrrd', nrrd(raw, 'kinds: RGB-color domain domain'), /colours or vectors/],
    ['colour.mha', meta('ElementNumberOfChannels = 3\nElementDataFile = LOCAL'), /one value for each voxel/],
    ['huge.mha', meta('ElementDataFile = LOCAL').replace('5 4 3', '5 4 1000000'), /past the limit/],
    ['many.nhdr', nrrd(`${raw}data file: s%d.raw 1 999999999 1`), /999999999 data files/],
  ])('refuses %s', async (name, header, message) => {
    write(name, header);
    await expect(open(name)).rejects.toThrow(message);
  });

  it.each(['gzip.nrrd', 'numbered.nhdr', 'packed.mha', 'skips.mhd'])('reads a damaged %s or names it', (name) => {
    write(name, ...files[name]);
    return expectDamageIsNamed(name);
  });
});

describe('what Tomaid writes', () => {
  const prone = { ...placement, orientation: [-1, 0, 0, 0, -1, 0] };
  const sagittal = {
    ...placement,
    orientation: [0, 1, 0, 0, 0, -1],
    positions: range(3).map((slice) => [2 * slice, 5, 6]),
  };
  const places = { tilted: tiltedPlacement(3), prone, sagittal };
  const cases = Object.keys(places).flatMap((place) =>
    ['nii', 'nii.gz', 'tif', 'dcm'].map((ending) => [place, ending]),
  );

  it.each(cases)('is read back from a %s .%s with its values, units and place', async (place, ending) => {
    const stack = rampStack(3, 4, 5, 7);
    const volume = { ...stack, units: 'hu' as const, description: 'ramp', placement: places[place] };
    const writer = await createVolumeWriter(at(`${place}.${ending}`), volume);
    await writer.append(stack);
    await writer.finish();
    const series = await open(`${place}.${ending}`);
    expect(await readAll(series)).toEqual(stack);
    expect(series.units).toBe('hu');
    expect(largestDifference(numbersOf(series.placement), numbersOf(places[place]))).toBeLessThan(1e-4);
  });
});
