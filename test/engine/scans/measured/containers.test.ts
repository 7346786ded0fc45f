/** Every container is written by the Python library that its users would write it with. */
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { deflateSync } from 'node:zlib';
import { beforeAll, describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { Random } from '../../../../engine/core/random.js';
import { describeScan, openScan } from '../../../../engine/scans/open-scan.js';
import { scratchFolder } from '../../../support/folders.js';
import { hasPython, python } from '../../../support/needs.js';
import { anglesOver, largestDifference } from '../../../support/sinograms.js';
import { damage } from './damage.js';

const script = `
import os, sys, h5py, numpy as np, pydicom, scipy.io, tifffile
os.chdir(sys.argv[1])
p = np.arange(3 * 10 * 12).reshape(3, 10, 12)  # slice, view, bin
degrees = np.arange(10) * 18.0
np.save('fortran.npy', np.asfortranarray(p.transpose(2, 1, 0).astype('>i2')))
np.savez_compressed('plain.npz', sino=p.astype('f4'), theta_deg=degrees, phantom=np.eye(4), note='text')
tifffile.imwrite('projections.tif', p.transpose(1, 0, 2).astype('u2'), photometric='minisblack')
tifffile.imwrite('turned.tif', p.transpose(1, 2, 0).astype('f4'), photometric='minisblack')
for name, packed in ('v6.mat', False), ('v7.mat', True):
    scan = {'cells': np.array([1, 'a'], object), 'p': p.transpose(2, 1, 0) * 1.0, 'angles': degrees.astype('u1')}
    scipy.io.savemat(name, {'title': 'x', 'z': np.eye(2) * 1j, 'scan': scan}, do_compression=packed)
scipy.io.savemat('helsinki.mat', {'CtDataFull': {'sinogram': p[0], 'parameters': {
    'angles': degrees, 'distanceSourceOrigin': '400.5', 'distanceSourceDetector': 801, 'pixelSize': 0.05, 'pixelSizePost': '0.2'}}})
with h5py.File('v73.mat', 'w', userblock_size=512) as f:
    f['p'] = p.transpose(2, 1, 0)  # MATLAB shows it reversed
with open('v73.mat', 'r+b') as f:
    f.write(b'MATLAB 7.3 MAT-file'.ljust(124) + b'\\0\\2IM')
with h5py.File('exchange.h5', 'w') as f:
    flat = 4000 + 100 * np.arange(36.0).reshape(1, 3, 12)
    f.create_dataset('exchange/data', data=(50 + (flat - 50) * np.exp(-p.transpose(1, 0, 2) / 100)).astype('>f4'), compression='gzip')
    f['exchange/data_white'] = np.concatenate([flat - 9, flat + 9]).astype('u2')
    f['exchange/data_dark'] = np.full((2, 3, 12), 50, 'i8')
    f['exchange/theta'] = np.radians(degrees)
    f['exchange/theta'].attrs['units'] = 'rad'
    f['exchange/loop'] = f['exchange']
large = np.zeros((300, 500, 256), 'u1')  # view, slice, bin: more than is kept in memory
large[7, :, 9] = np.arange(500) % 251
np.save('large.npy', large)
with h5py.File('huge.h5', 'w') as f:
    f.create_dataset('views', (300000, 100), 'f4', chunks=(10, 10))
    f.create_dataset('rays', (100000, 8000), 'f4', chunks=(10, 10))
with h5py.File('sz.h5', 'w') as f:
    packed = f.create_dataset('p', (100, 100), 'f4', chunks=(100, 100), compression=32017, allow_unknown_filter=True)
    packed.id.write_direct_chunk((0, 0), bytes(64))
d = pydicom.Dataset()
d.SOPClassUID, d.SOPInstanceUID, d.Modality = '1.2.840.10008.5.1.4.1.1.7', '2.25.1', 'OT'
d.set_pixel_data((2 * p[0] + 10).astype('u2'), 'MONOCHROME2', 16, generate_instance_uid=False)
d.RescaleSlope, d.RescaleIntercept = 0.5, -5
d.save_as('sinogram.dcm', enforce_file_format=True)
`;

describe.skipIf(!hasPython('h5py', 'scipy', 'tifffile', 'pydicom'))('containers of sinograms', () => {
  const folder = scratchFolder();
  const at = (name) => join(folder, name);
  const values = 'line-integrals';
  const counting = (from, count) => Array.from({ length: count }, (_, index) => from + index);
  beforeAll(() => python(script, folder));

  const readable = [
    ['fortran.npy', { axes: 'bin,view,slice', arc: 180, values }],
    ['plain.npz', { values }],
    ['projections.tif', { axes: 'view,slice,bin', arc: 180, values }],
    ['turned.tif', { axes: 'view,bin,slice', arc: 162, bothEnds: true, values }],
    ['v6.mat', { axes: 'bin,view,slice', angleUnit: 'degrees', values }],
    ['v7.mat', { dataset: 'scan.p', axes: 'bin,view,slice', angleUnit: 'degrees', values }],
    ['v73.mat', { axes: 'slice,view,bin', arc: 180, values }],
  ];

  it.each(readable)('reads %s', async (name, options) => {
    const { geometry, measurements } = await openScan(at(name), options);
    expect(measurements).toMatchObject({ slices: 3, rows: 10, columns: 12 });
    expect([...(await measurements.read(1, 2)).data]).toEqual(counting(120, 240));
    expect(largestDifference(geometry.angles, anglesOver(10, 180))).toBeLessThan(1e-12);
  });

  it('reads slices across the pages of a large array', async () => {
    const { measurements } = await openScan(at('large.npy'), {
      axes: 'view,slice,bin',
      arc: 180,
      values,
      centre: '9',
      prepare: 'basic',
    });
    for (const slice of [498, 3, 300]) {
      const { data } = await measurements.read(slice, 2);
      expect([data[7 * 256 + 9], data[(300 + 7) * 256 + 9]]).toEqual([slice % 251, (slice + 1) % 251]);
    }
  });

  it('reads a sinogram stored as a DICOM image, rescaled', async () => {
    const { measurements } = await openScan(at('sinogram.dcm'), { axes: 'view,bin', arc: 180, values });
    expect([...(await measurements.read(0, 1)).data]).toEqual(counting(0, 120));
  });

  it("reads Data Exchange without options, with each slice's own flats", async () => {
    const { format, geometry, measurements } = await openScan(at('exchange.h5'));
    expect(format).toBe('HDF5 (Data Exchange)');
    const expected = counting(120, 240).map((value) => value / 100);
    expect(largestDifference((await measurements.read(1, 2)).data, expected)).toBeLessThan(1e-5);
    expect(geometry.angles[5]).toBeCloseTo(Math.PI / 2);
  });

  it('reads the Helsinki struct, some of whose numbers are text, and lets options override it', async () => {
    expect((await openScan(at('helsinki.mat'))).geometry).toMatchObject({
      binSize: 0.2,
      pixelSize: expect.closeTo(0.1),
      fan: { sourceDistance: 400.5, detectorDistance: 801, detector: 'flat' },
    });
    expect((await openScan(at('helsinki.mat'), { beam: 'parallel' })).geometry.fan).toBeUndefined();
  });

  it('asks which array, and for the axes of a MATLAB stack', async () => {
    const question = { option: 'dataset', choices: ['rays', 'views'] };
    await expect(openScan(at('huge.h5'))).rejects.toMatchObject({ question });
    await expect(openScan(at('v7.mat'))).rejects.toMatchObject({ question: { option: 'axes' } });
  });

  it('describes without asking, and leaves bare pictures alone', async () => {
    expect(await describeScan(at('v7.mat'))).toMatchObject({ format: 'MAT 5', shape: [12, 10, 3] });
    expect(await describeScan(at('projections.tif'))).toBeUndefined();
  });

  it('refuses sizes past the limits before reading', async () => {
    const options = { axes: 'view,bin', arc: 180, values };
    await expect(openScan(at('huge.h5'), { ...options, dataset: 'views' })).rejects.toThrow(/300000 views.*200000/);
    await expect(openScan(at('huge.h5'), { ...options, dataset: 'rays' })).rejects.toThrow(/800000000 rays/);
    const packed = deflateSync(Uint32Array.of(14, 2 ** 32 - 8));
    const tag = Buffer.from(Uint32Array.of(15, packed.length).buffer);
    writeFileSync(at('bomb.mat'), Buffer.concat([readFileSync(at('v7.mat')).subarray(0, 128), tag, packed]));
    await expect(openScan(at('bomb.mat'))).rejects.toThrow(/limit of 2 GiB/);
  });

  it('says what to do about a compression that it lacks', async () => {
    await expect(openScan(at('sz.h5'), { axes: 'view,bin', arc: 180, values })).rejects.toThrow(/gzip instead/);
  });

  it('reads a sound HDF5 file that is copied over a damaged one', async () => {
    const sound = readFileSync(at('exchange.h5'));
    writeFileSync(at('copy.h5'), sound.toString('latin1').replaceAll('SNOD', 'XXXX'), 'latin1');
    await expect(openScan(at('copy.h5'))).rejects.toThrow(/copy it again/);
    writeFileSync(at('copy.h5'), sound);
    expect((await openScan(at('copy.h5'))).geometry.bins).toBe(12);
  });

  it.each([readable[4], readable[5], ['helsinki.mat', {}], ['exchange.h5', {}]])(
    'reads a damaged %s or names it',
    async (name, options) => {
      const random = new Random(7);
      const original = readFileSync(at(name));
      let refused = 0;
      for (let trial = 0; trial < 150; trial++) {
        const path = at(`${trial}-${name}`);
        writeFileSync(path, damage(original, random));
        try {
          const { measurements } = await openScan(path, options);
          expect((await measurements.read(0, 1)).data.every(Number.isFinite)).toBe(true);
        } catch (error) {
          expect(error, `trial ${trial}: ${error.stack}`).toBeInstanceOf(InputError);
          expect(error.message).toContain(path);
          refused++;
        }
      }
      expect(refused).toBeGreaterThan(30);
      expect((await openScan(at(name), options)).geometry.bins).toBe(12);
    },
  );
});
