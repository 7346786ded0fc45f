import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import {
  evaluate,
  exportRun,
  findImages,
  openScan,
  reconstruct,
  simulate,
  sweep,
  train,
} from '../../../engine/index.js';
import { planOutput } from '../../../engine/jobs/reconstruction/output.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, tomaid, writeStack } from '../../support/jobs.js';
import { dataPath, hasData, hasPython, python } from '../../support/needs.js';
import { readAll } from '../../support/volumes.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
let count = 0;
const fresh = (ending) => at(`${count++}${ending}`);
const compute = { backend: 'cpu', threads: 1 };
const fbp = { regularizer: 'fbp', ...compute };

/** Slices of 20 × 25 whose HU tell where they are, each with extremes of its own. */
const [rows, columns] = [20, 25];
const huAt = (x, y, z) => 100 * z + (8 + z) * x + 20 * y;
function writeSeries(name, zs, { frame = '1.2.9', study = '1.2.8', ...rest } = {}) {
  const more = [
    [0x0020_0052, 'UI', frame],
    [0x0020_000d, 'UI', study],
  ];
  for (const z of zs) {
    const hu = range(rows * columns).map((i) => huAt(0.75 * (i % columns), 0.5 * Math.floor(i / columns), z));
    const pixels = Int16Array.from(hu, (value) => Math.round(value) + 1024);
    put(join(at(name), `${z}.dcm`), dicomImage({ z, rows, columns, pixels, more, ...rest }));
  }
  return at(name);
}
const source = writeSeries('source', [0, 2, 4, 6]);

/** Without noise, FBP of a denoising scan is the truth itself. */
async function scanOf(images, options = {}, hooks) {
  const out = fresh('.npz');
  await simulate({ images, out, task: 'denoise', noise: 0, size: 16, ...compute, ...options }, hooks);
  return out;
}
async function written(scan, options = {}, hooks) {
  const { out } = await reconstruct({ scan, out: fresh('.dcm'), ...fbp, ...options }, hooks);
  return (await findImages([out])).series[0];
}
function largestError({ data, rows, columns }, { positions, pixelSpacing }) {
  const errors = Array.from(data, (value, i) => {
    const [x, y, z] = positions[Math.floor(i / (rows * columns))];
    const [row, column] = [Math.floor(i / columns) % rows, i % columns];
    return Math.abs(value - huAt(x + column * pixelSpacing[1], y + row * pixelSpacing[0], z));
  });
  return Math.max(...errors);
}
const expectTrue = async (series) => expect(largestError(await readAll(series), series.placement)).toBeLessThan(0.6);

describe('a simulated scan', () => {
  let scan;
  beforeAll(async () => (scan = await scanOf([source])));

  it.each(['minmax', 'hu', 'none'])('gives DICOM in HU and in place after a crop, with the scale %s', async (scale) => {
    const series = await written(await scanOf([source], { scale }));
    expect(series).toMatchObject({ units: 'hu', slices: 4, rows: 16 });
    await expectTrue(series);
  });

  it.each([8, 10, 40])('keeps its place through a resize to %i', async (size) => {
    const { truth, placement } = await openScan(await scanOf([source], { task: 'ct', size, scale: 'none' }));
    expect(placement.pixelSpacing).toEqual([10 / size, 15 / size]);
    // A pixel that is split or shared is off a ramp by up to a quarter of the ramp's step.
    expect(largestError(await readAll(truth), placement)).toBeLessThan(size === 10 ? 0.6 : 6);
  });

  it.each(['1:4:2', '2'])('keeps each slice its own scaling with --slices %s', async (slices) => {
    const series = await written(scan, { slices });
    expect(series.placement.positions.map(([, , z]) => z)).toEqual(slices === '2' ? [4] : [2, 6]);
    await expectTrue(series);
  });

  it('writes other formats in HU only when asked', async () => {
    const plain = await reconstruct({ scan, out: fresh('.npy'), ...fbp });
    expect([plain.units, Math.max(...(await readStack(plain.out)).data)]).toEqual(['arbitrary', 1]);
    await expectTrue(await written(scan, { out: fresh('.tif'), units: 'hu' }));
  });

  it('holds no patient, and finds theirs again only where the images lie', async () => {
    expect(readFileSync(scan, 'latin1')).not.toMatch(/Doe|1\.2\.8/);
    const heard = listener();
    expect((await written(scan, {}, heard)).study.patientName).toBeFalsy();
    expect(heard.notes()).toContain('--patient-from');

    const stranger = writeSeries('stranger', [1, 3, 5, 7], { name: 'Roe^Al', id: 'P2', study: '1.2.7' });
    const { study } = await written(scan, { patientFrom: [stranger, source] });
    expect(study).toMatchObject({ patientName: 'Doe^Jo', studyUid: '1.2.8', frameOfReferenceUid: '1.2.9' });
    await expect(written(scan, { patientFrom: [stranger] })).rejects.toThrow('do not lie where');
    await expect(written(scan, { patientFrom: [source], out: fresh('.npy') })).rejects.toThrow('is for DICOM');

    const patientFrom = [source, writeSeries('twin', [0, 2, 4, 6], { series: '1.2.4', study: '1.2.6' })];
    await expect(written(scan, { patientFrom })).rejects.toMatchObject({ question: { option: 'patientSeries' } });
    const patientSeries = (await findImages([at('twin')])).series[0].id;
    expect((await written(scan, { patientFrom, patientSeries })).study.studyUid).toBe('1.2.6');
  });

  it('places several series of one frame of reference, and says where it cannot', async () => {
    const next = writeSeries('next', [8, 10], { series: '1.2.5' });
    await expectTrue(await written(await scanOf([source, next])));
    const others = {
      'frame of reference': writeSeries('apart', [8], { series: '1.2.5', frame: '1.2.10' }),
      'same plane': writeSeries('again', [6], { series: '1.2.5' }),
    };
    for (const [reason, other] of Object.entries(others)) {
      const heard = listener();
      expect((await openScan(await scanOf([source, other], {}, heard))).placement).toBeUndefined();
      expect(heard.notes()).toContain(reason);
    }
  });

  it('is described beforehand as it is written', async () => {
    const request = { regularizer: 'fbp', out: fresh('.dcm'), patientFrom: [source] };
    const { summary } = await planOutput(await openScan(scan), request);
    expect(summary).toMatchObject({ units: 'hu', pixelSpacing: [0.5, 0.75], zRange: [0, 6], warnings: [] });
    expect(summary.patient).toEqual({ name: 'Doe^Jo', id: 'P1' });
    const plain = (await planOutput(await openScan(scan), { regularizer: 'fbp', out: fresh('.npy') })).summary;
    expect([plain.units, plain.pixelSpacing, plain.patient]).toEqual(['arbitrary', undefined, undefined]);
  });

  it("names a user's run or file, and comes out of shards as it does whole", async () => {
    const run = at('my run');
    await train({ images: [source], task: 'denoise', size: 16, steps: 0, out: run, ...compute });
    const { out: file } = await exportRun({ run, out: at('mine.safetensors') });
    expect((await written(scan, { regularizer: file, weight: 0.01 })).description).toMatch(/User's foe, file mine\./);

    const options = { regularizer: run, weight: 0.01, patientFrom: [source], slices: '1:4', ...compute };
    const whole = await written(scan, options);
    expect(whole.description).toBe("RESEARCH USE ONLY User's foe, run my run");
    const { volume } = await sweep({ scan, shards: 2, out: fresh(''), format: 'dicom', ...options });
    const [joined] = (await findImages([volume])).series;
    const { description, placement, study, units } = whole;
    expect(joined).toMatchObject({ description, placement, study, units });
    expect(await readAll(joined)).toEqual(await readAll(whole));
  });

  it.each([
    ['Asia/Kathmandu', '+0545'],
    ['America/Caracas', '-0400'],
  ])('gives DICOM the time in %s with its offset', async (zone, offset) => {
    const out = fresh('.dcm');
    tomaid(['reconstruct', scan, '--regularizer', 'fbp', '--out', out], { env: { ...process.env, TZ: zone } });
    const text = readFileSync(join(out, readdirSync(out)[0]), 'latin1');
    const [, ...parts] = /DA..(\d{4})(\d\d)(\d\d).{4}TM..(\d\d)(\d\d)(\d\d).*?SH..([+-]\d{4})/s.exec(text);
    expect(parts[6]).toBe(offset);
    const stamp = Date.parse(`${parts.slice(0, 3).join('-')}T${parts.slice(3, 6).join(':')}${parts[6]}`);
    expect(Math.abs(stamp - Date.now())).toBeLessThan(300_000);
  });
});

it('makes up neither HU nor millimetres', async () => {
  const scan = await scanOf([await writeStack(fresh('.npy'), phantoms(2, 16))], { task: 'ct', bins: 30, views: 8 });
  await expect(written(scan, { units: 'hu' })).rejects.toThrow(/--units hu.*not known/);
  await expect(written(scan, { lengthUnit: 'mm' })).rejects.toThrow('no lengths of a real instrument');
  const heard = listener();
  expect(await written(scan, {}, heard)).toMatchObject({ placement: { pixelSpacing: [1, 1] } });
  expect(heard.warnings()).toContain('uncalibrated');
});

it("writes a measured scan in millimetres once its unit is given, with the detector's rows as slices", async () => {
  const scan = put(fresh('.npy'), encodeNpy(phantoms(5, 16).data, [5, 16, 16]));
  const reading = { axes: 'slice,view,bin', arc: 180, values: 'line-integrals', centre: 7.5, binSize: 50 };
  expect((await written(scan, reading)).placement.pixelSpacing).toEqual([1, 1]);
  const { placement } = await written(scan, { ...reading, lengthUnit: 'um', pixelSize: 100, slices: '0:5:3' });
  expect(placement.pixelSpacing).toEqual([0.1, 0.1]);
  expect(placement.positions.map(([, , z]) => z)).toEqual([0, 0.15]);
});

it('states the range behind its scores', async () => {
  const options = { images: [source], task: 'denoise', noise: 2, regularizer: ['fbp'], ...compute };
  const { dataRange, results } = await evaluate({ ...options, scale: 'none' });
  expect(dataRange).toBe(huAt(18, 9.5, 6));
  expect(results[0].psnr).toBeCloseTo(20 * Math.log10(dataRange / 2), 0);
  const printed = (scale) =>
    tomaid(['evaluate', source, '--task', 'denoise', '--regularizer', 'fbp', '--scale', scale]);
  expect(printed('none').stdout).toContain(`data range of ${dataRange}, the span`);
  expect(printed('minmax').stdout).toContain('data range of 1.');
});

it.skipIf(!hasData() || !hasPython('pydicom'))('lays resized Mayo slices on their source, for pydicom', async () => {
  const images = dataPath('mayo/L192/full_3mm');
  const [scan, out] = [fresh('.npz'), fresh('.dcm')];
  await simulate({ images: [images], size: 128, out: scan, ...compute });
  await reconstruct({ scan, out, regularizer: 'foe', patientFrom: [images], ...compute });
  const script = `
import sys, json, pathlib, numpy as np, pydicom
def read(folder):
    files = [pydicom.dcmread(path) for path in pathlib.Path(folder).iterdir()]
    return sorted(files, key=lambda f: float(f.ImagePositionPatient[2]))
hu = lambda f: f.pixel_array * float(f.RescaleSlope) + float(f.RescaleIntercept)
def centre_of_mass(f):
    mass = hu(f) + 1024
    row, column = ((mass * index).sum() / mass.sum() for index in np.indices(mass.shape))
    across, down = np.reshape(f.ImageOrientationPatient, (2, 3))
    return f.ImagePositionPatient + column * f.PixelSpacing[1] * across + row * f.PixelSpacing[0] * down
same = lambda a, b: all(a[key].value == b[key].value for key in ['PatientName', 'StudyInstanceUID', 'FrameOfReferenceUID'])
print(json.dumps([dict(
    pixels=np.linalg.norm(centre_of_mass(a) - centre_of_mass(b)) / a.PixelSpacing[0],
    hu=abs(hu(a).mean() - hu(b).mean()), widths=b.PixelSpacing[0] / a.PixelSpacing[0], same=same(a, b),
) for a, b in zip(read(sys.argv[1]), read(sys.argv[2]), strict=True)]))`;
  const slices = JSON.parse(python(script, images, out));
  expect(slices).toHaveLength(7);
  for (const { pixels, hu, widths, same } of slices) {
    expect(pixels).toBeLessThan(0.5);
    expect(hu).toBeLessThan(15);
    expect([widths, same]).toEqual([expect.closeTo(4, 9), true]);
  }
});
