/** NXtomo, links and filters. h5py writes all but the plug-in filters that it lacks. */
import { cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { range } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';
import { withHdf5 } from '../../../../engine/formats/hdf5/library.js';
import { namesOfAngles, unitNamedIn } from '../../../../engine/formats/arrays/angle-names.js';
import { expectViews, framesInPython, openStored } from '../../../support/counting-scan.js';
import { scratchFolder } from '../../../support/folders.js';
import { hasPython, python } from '../../../support/needs.js';
import { damage } from './damage.js';

const script = `${framesInPython}
import h5py
degrees = 6.0 * np.arange(30)
frames = np.stack([dark, dark, flat, *views[:15], 0 * flat, flat, *views[15:], flat, view(0)])
keys = np.array([2, 2, 1, *[0] * 15, 3, 1, *[0] * 15, 1, 3])
angles = np.array([np.nan, np.nan, 0, *degrees[:15], 7, 7, *degrees[15:], 0, 0])
def nxtomo(name, entry='entry', data=frames, keys=keys, angles=angles, units='degree', mode='w', **more):
    with h5py.File(name, mode) as f:
        e = f.create_group(entry)
        e['instrument/detector/data'], e['instrument/detector/image_key'], e['sample/rotation_angle'] = data, keys, angles
        if units: e['sample/rotation_angle'].attrs['units'] = units
        for field, value in more.items(): e['instrument/detector/' + field] = value
        e['data/data'] = e['instrument/detector/data'] if data is frames else h5py.SoftLink(e.name + '/instrument/detector/data')
        e['data/rotation_angle'] = h5py.SoftLink(e.name + '/sample/rotation_angle')
        e['control/data'], e['instrument/detector/mask'] = keys, np.zeros((3, 16))
nxtomo('plain.nxs')
nxtomo('radians.nxs', 'entry1/tomo_entry', keys=keys * 1.0, angles=np.radians(angles), units=np.array([b'rad']))
nxtomo('views.nxs', angles=degrees, units=None)
nxtomo('control.nxs', keys=keys % 3, image_key_control=np.where(keys == 3, -1, keys))
nxtomo('short.nxs', keys=keys[:-1])
nxtomo('two.nxs', 'entry0000')
nxtomo('two.nxs', 'entry0001', mode='a')

os.makedirs('linked/raw')
for part, name in enumerate(['a.h5', 'b.h5']):
    with h5py.File('linked/raw/' + name, 'w') as f: f.create_dataset('part', data=frames[19 * part:19 * part + 19], compression='lzf')
with h5py.File('linked/raw/all.h5', 'w') as f:
    layout = h5py.VirtualLayout(frames.shape, 'u2')
    layout[:19], layout[19:] = h5py.VirtualSource('a.h5', 'part', (19, 3, 16)), h5py.VirtualSource('/beamline/b.h5', 'part', (18, 3, 16))
    f.create_group('detector').create_virtual_dataset('data', layout)
nxtomo('linked/scan.nxs', data=h5py.ExternalLink('raw/all.h5', '/detector/data'), log=h5py.ExternalLink('log.h5', '/'), loop=h5py.SoftLink('loop'))
with h5py.File('dark-gone.h5', 'w') as f:
    f['exchange/data'], f['exchange/theta'], f['exchange/data_white'] = views, degrees, flat[None]
    f['exchange/data_dark'], f['spare'] = h5py.ExternalLink('darks.h5', '/data'), dark[None]
with h5py.File('group-gone.h5', 'w') as f:
    f['detector'], f['frames'], f['mask'] = h5py.ExternalLink('D:\\\\scans\\\\camera.h5', '/'), h5py.SoftLink('/detector/x'), flat
with h5py.File('snappy.h5', 'w') as f:
    f.create_dataset('sino', views.shape, 'u2', compression=32001, compression_opts=(2, 2, 2, 96, 5, 1, 3), allow_unknown_filter=True)
with h5py.File('table.h5', 'w') as f:
    f['sino'], f['rotationAnglesDeg'], f['log'] = views, degrees, np.stack([np.arange(30), degrees], 1)
`;

describe.skipIf(!hasPython('h5py'))('scans in HDF5', () => {
  const folder = scratchFolder();
  const at = (name) => join(folder, name);
  const calibrated = { flats: 3, darks: 2 };
  beforeAll(() => python(script, folder));

  it.each(['plain.nxs', 'radians.nxs', 'views.nxs', 'control.nxs', 'linked/scan.nxs'])(
    'sorts the frames of %s without options',
    async (name) => {
      const scan = await openStored(at(name));
      await expectViews(scan, calibrated);
      expect(scan).toMatchObject({ format: 'HDF5 (NXtomo)', options: { values: 'intensities' }, warnings: [] });
      expect(scan.notes.join()).toContain('30 are views, 3 flats and 2 darks; 2 marked as invalid');
    },
  );

  it('lets options replace the angles and the flats of NXtomo', async () => {
    await expectViews(await openStored(at('plain.nxs'), { arc: 180, flats: '2:3' }), { flats: 1, darks: 2 });
  });

  it('asks which entry, and refuses keys of another length', async () => {
    const { question } = await openStored(at('two.nxs')).catch((error) => error);
    expect(question.choices).toEqual(['0', '1'].map((entry) => `entry000${entry}/instrument/detector/data`));
    await expectViews(await openStored(at('two.nxs'), { dataset: 'entry0001/data/data' }), calibrated);
    await expect(openStored(at('short.nxs'))).rejects.toThrow(/describes 36 frames.*holds 37/);
  });

  it.each(['all.h5', 'a.h5', 'b.h5'])('names %s where it is absent or damaged', async (name) => {
    cpSync(at('linked'), at(name), { recursive: true });
    writeFileSync(at(`${name}/raw/${name}`), 'not HDF5');
    await expect(openStored(at(`${name}/scan.nxs`))).rejects.toThrow(`${name} cannot be read as HDF5`);
    rmSync(at(`${name}/raw/${name}`));
    await expect(openStored(at(`${name}/scan.nxs`))).rejects.toThrow(`${name}, which is absent`);
  });

  it('refuses absent darks unless others are given, and takes no mask for absent frames', async () => {
    await expect(openStored(at('dark-gone.h5'))).rejects.toThrow('darks.h5, which is absent');
    await expectViews(await openStored(at('dark-gone.h5'), { darks: 'spare' }), { flats: 1, darks: 1 });
    await expect(openStored(at('group-gone.h5'))).rejects.toThrow('camera.h5, which is absent');
  });

  it('names a codec of Blosc that it lacks', async () => {
    const options = { axes: 'view,slice,bin', arc: 180, values: 'intensities' };
    await expect(openStored(at('snappy.h5'), options)).rejects.toThrow(/Blosc with Snappy.*gzip instead/);
  });

  it.each(['scan.nxs', 'raw/a.h5'])('reads a scan with a damaged %s or names a file of it', async (name) => {
    const random = new Random(11);
    const original = readFileSync(at(`linked/${name}`));
    let refused = 0;
    for (let trial = 0; trial < 30; trial++) {
      const copy = at(`damaged-${basename(name)}-${trial}`);
      cpSync(at('linked'), copy, { recursive: true });
      writeFileSync(join(copy, name), damage(original, random));
      try {
        expect((await openStored(join(copy, 'scan.nxs'))).angles.every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error, `trial ${trial}: ${error.stack}`).toBeInstanceOf(InputError);
        expect(error.message).toContain(copy);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(4);
  });

  it('finds angles by a name of several words, or in a column of an array', async () => {
    await expectViews(await openStored(at('table.h5')));
    await expectViews(await openStored(at('table.h5'), { angles: 'log', angleUnit: 'degrees' }));
  });
});

it.each([
  ['LZF', 32000, [0]],
  ['Blosc with LZ4', 32001, [0, 0, 0, 0, 5, 1, 1]],
  ['Blosc with BloscLZ', 32001, [0, 0, 0, 0, 5, 1, 0]],
  ['Blosc with Zstandard', 32001, [0, 0, 0, 0, 5, 2, 5]],
  ['Blosc2', 32026, [0, 0, 0, 0, 5, 1, 1]],
  ['LZ4', 32004, [0]],
  ['bitshuffle with LZ4', 32008, [0, 2]],
  ['bitshuffle with Zstandard', 32008, [0, 3, 3]],
  ['Zstandard', 32015, [3]],
  ['bzip2', 307, [9]],
])('reads HDF5 packed by %s', async (_, compression, settings) => {
  const [plain, packed] = ['plain.h5', 'packed.h5'].map((name) => join(scratchFolder(), name));
  const h5 = await import('h5wasm/node');
  await h5.ready;
  new h5.File(plain, 'w').close();
  const data = Uint16Array.from(range(8 * 3 * 64), (index) => index % 7);
  await withHdf5(plain, (__, { File }) => {
    const file = new File(packed, 'w');
    file.create_dataset({
      name: 'sino',
      data,
      shape: [8, 3, 64],
      chunks: [4, 3, 64],
      compression,
      compression_opts: settings,
    });
    expect(file.get('sino')).toHaveProperty('filters.0.id', compression);
    file.close();
  });
  const { layout } = await openStored(packed, { axes: 'slice,view,bin', arc: 180 });
  expect([...(await layout.read(3, 2)).data]).toEqual([...data.subarray(3 * 192, 5 * 192)]);
});

it('knows angles and their unit by name', () => {
  const names = ['anglesRad', 'thetarad', 'scan/ROTATION_ANGLE', 'projAnglesInDegrees'];
  expect(names.flatMap((name) => namesOfAngles([name, 'theta_white', 'rectangle']))).toEqual(names);
  expect(names.map(unitNamedIn)).toEqual(['radians', 'radians', undefined, 'degrees']);
  expect(namesOfAngles(['rotation_angle', 'theta'])).toEqual(['theta']);
});
