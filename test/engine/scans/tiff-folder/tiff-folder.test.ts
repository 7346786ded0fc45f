import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { InputError } from '../../../../engine/core/errors.js';
import { range } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';
import { describeScan, openScan } from '../../../../engine/scans/open-scan.js';
import { sequencesIn } from '../../../../engine/scans/tiff-folder/numbering.js';
import { convert } from '../../../../engine/jobs/convert.js';
import { inspect } from '../../../../engine/jobs/inspect.js';
import { identifyPaths } from '../../../../engine/jobs/interactive/opening.js';
import { expectViews, framesInPython, openStored } from '../../../support/counting-scan.js';
import { scratchFolder } from '../../../support/folders.js';
import { listener } from '../../../support/jobs.js';
import { hasPython, python } from '../../../support/needs.js';
import { damage } from '../measured/damage.js';

const script = `${framesInPython}
import tifffile
def save(path, frame, **options):
    os.makedirs(os.path.dirname(path), exist_ok=True)
    tifffile.imwrite(path, frame, photometric='minisblack', **options)
for k in range(30):
    save(f'plain/scan7_{k + 1}.tif', view(k), byteorder='<>'[k % 2])
    save(f'packed/p{k:03}.TIFF', view(k), **[dict(compression='zlib', rowsperstrip=1), dict(tile=(16, 16)), dict(rowsperstrip=2)][k % 3])
    save(f'signed/p_{1.25 * k - 10}deg.tif', view(k))
    save(f'tree/raw/{k}.tif', view(k))
    save(f'mixed/white_rat_{k + 2 + 2 * (k >= 15)}.tif', view(k))
    save(f'shale/black_shale_{k}.tif', view(k))
    save(f'twice/a1_{k}.tif', flat)
    save(f'twice/a2_{k}.tif', view(k))
    save(f'sizes/{k}.tif', view(k)[:2] if k == 0 else view(k))
    save(f'depths/{k}.tif', view(k).astype('f4') if k == 9 else view(k))
    if k not in (4, 5, 20): save(f'gaps/v{2 * k}.tif', view(k))
for k in range(3): save(f'pages/part{k}.tif', views[10 * k:10 * k + 10])
for k, frame in enumerate([dark, dark, flat, flat, *views, flat]): save(f'unnamed/{k}.tif', frame)
for name in 'flat_17', 'flat_18', 'flat_after_34': save(f'mixed/white_rat_{name}.tif', flat)
for name in 'dark_0', 'dark_1': save(f'mixed/white_rat_{name}.tif', dark)
save('mixed/white_rat_preview.tif', flat[:1])
for k in range(2): save(f'tree/Flats/{k}.tif', flat)
save('tree/darkField.tif', dark)
save('shale/ob.tif', flat)
np.save('dim.npy', flat / 8)
`;

describe.skipIf(!hasPython('tifffile'))('a folder of TIFF views', () => {
  const folder = scratchFolder();
  const at = (name) => join(folder, name);
  const open = (name, options = {}) => openStored(at(name), { arc: 180, ...options });
  const listing = (lines) => {
    writeFileSync(at('angles.txt'), lines.join('\n'));
    return { arc: undefined, angles: at('angles.txt'), angleUnit: 'degrees' };
  };
  const degrees = range(30).map((view) => 6 * view);
  beforeAll(() => python(script, folder));

  it.each(['plain', 'packed', 'signed', 'pages'])('puts the views of %s in order', async (name) => {
    const scan = await open(name, { values: 'intensities' });
    await expectViews(scan);
    expect(scan.warnings).toEqual([]);
  });

  it('finds flats and darks by name, among the views or beside them, and says so', async () => {
    const scan = await open('mixed');
    await expectViews(scan, { flats: 3, darks: 2 });
    expect(scan.warnings).toEqual([]);
    expect(scan.notes.join()).toMatch(/preview.tif.*white_rat_dark_#.tif as the darks/);
    await expectViews(await open('tree'), { flats: 2, darks: 1 });
    await expectViews(await open('shale'), { flats: 1 });
  });

  it('takes flats and darks from a folder, a pattern or a file', async () => {
    await expectViews(await open('plain', { flats: at('tree/Flats'), darks: at('mixed') }), { flats: 2, darks: 2 });
    const options = { flats: at('mixed/*flat_1*'), darks: at('tree/darkField.tif') };
    await expectViews(await open('plain', options), { flats: 2, darks: 1 });
    await expect(open('plain', { flats: at('plain/f*.tif') })).rejects.toThrow('no TIFF file is named');
  });

  it('warns of flats that are named as views, and takes them out when told', async () => {
    expect((await open('unnamed', { values: 'intensities' })).warnings.join()).toContain('--flats 2:4,34:35');
    await expectViews(await open('unnamed', { flats: '2:4,34:35', darks: '0:2' }), { flats: 3, darks: 2 });
    const kinds = ['dark', 'dark', 'flat', 'flat'].map((kind) => `${kind},NaN`);
    const table = ['kind,angle', ...kinds, ...degrees.map((angle) => `proj,${angle}`), 'flat,0'];
    await expectViews(await open('unnamed', listing(table)), { flats: 3, darks: 2 });
  });

  it('leaves the angles of missing files out, with a warning', async () => {
    const views = range(30).filter((view) => ![4, 5, 20].includes(view));
    for (const options of [{}, listing(degrees)]) {
      const scan = await open('gaps', options);
      await expectViews(scan, { views });
      expect(scan.warnings.join()).toContain('skips 8, 10, 40');
    }
    await expectViews(await open('gaps', listing(views.map((view) => 6 * view))), { views });
  });

  it.each([
    ['at the first and last view', [0, 0, 0, ...degrees, 174.001, 174]],
    ['at 0° and at the end of the arc', [0, 0, ...degrees, 180, 180, 180]],
    ['back at 0°', [...degrees.slice(0, 15), 0, 0, ...degrees.slice(15), 0, 0]],
  ])('drops the angles of calibration frames taken %s', async (_, angles) => {
    await expectViews(await open('plain', listing(angles)));
  });

  it('matches a table to the files by their names, and refuses a list that fits in no way', async () => {
    await expectViews(
      await open(
        'plain',
        listing(
          range(30)
            .map((k) => `scan7_${k + 1}.tif;${6 * k}`)
            .sort(),
        ),
      ),
    );
    await expect(open('plain', listing([...degrees, 180]))).rejects.toThrow('30 views, but there are 31 angles');
  });

  it('asks which of two scans is meant', async () => {
    await expect(open('twice')).rejects.toMatchObject({ question: { choices: ['a1_#.tif', 'a2_#.tif'] } });
    await expectViews(await open('twice', { dataset: 'a2_#.tif' }));
  });

  it('names a frame of another size or type', async () => {
    await expect(open('sizes')).rejects.toThrow(/sizes.0\.tif: it is 2 × 16.*others keep their angles/);
    await expect(open('depths')).rejects.toThrow(/9\.tif: it is 3 × 16, 32-bit float/);
  });

  it('is a scan where it has flats, and otherwise may be images', async () => {
    expect((await inspect({ paths: [at('tree')] })).scans).toMatchObject([
      { format: 'TIFF folder', shape: [30, 3, 16] },
    ]);
    expect(await describeScan(at('sizes'))).toBeUndefined();
    const kinds = await identifyPaths({ paths: ['tree', 'plain', 'tree/Flats'].map(at) });
    expect(kinds.map(({ kind }) => kind)).toEqual(['scan', 'array', 'images']);
  });

  it('catches flats on another scale than the views, and convert warns before it makes such views', async () => {
    const hooks = listener();
    await convert({ inputs: [at('plain')], out: at('grey.npy') }, hooks);
    expect(hooks.warnings()).toMatch(/divided by 65535.*--as-stored/);
    const options = { axes: 'view,slice,bin', flats: at('tree/Flats') };
    await expect(open('grey.npy', options)).rejects.toThrow(/another scale.*reach 0.061, and the flats 4000/);
    const { flats } = await open('grey.npy', { ...options, calibrationScale: 1 / 65535 });
    expect((await flats.read(0, 1)).data[0]).toBeCloseTo(4000 / 65535, 6);
    await convert({ inputs: [at('plain')], out: at('counts.npy'), asStored: true });
    await expectViews(await open('counts.npy', options), { flats: 2 });
    expect((await open('plain', { flats: at('dim.npy') })).warnings.join()).toContain('may be on another scale');
  });

  it('reads a damaged view or names it', async () => {
    const random = new Random(2);
    cpSync(at('pages'), at('damaged'), { recursive: true });
    const path = at('damaged/part1.tif');
    const original = readFileSync(path);
    let refused = 0;
    for (let trial = 0; trial < 60; trial++) {
      writeFileSync(path, damage(original, random, 200));
      try {
        const { measurements } = await openScan(at('damaged'), { arc: 180, values: 'line-integrals', centre: '7' });
        expect((await measurements.read(0, 1)).data.every(Number.isFinite)).toBe(true);
      } catch (error) {
        expect(error, `trial ${trial}: ${error.stack}`).toBeInstanceOf(InputError);
        expect(error.message).toContain(path);
        refused++;
      }
    }
    expect(refused).toBeGreaterThan(15);
  });
});

it('orders names by their counter, not by an angle or a time beside it', () => {
  const names = ['s_120.5_t900_1.tif', 's_0_t100_0.tif', 's_61_t950_2.tif'];
  expect(sequencesIn(names)).toEqual([{ pattern: 's_#_t#_#.tif', files: [names[1], names[0], names[2]] }]);
});
