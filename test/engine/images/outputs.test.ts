import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { subStack } from '../../../engine/core/stack.js';
import { findImages } from '../../../engine/images/images.js';
import { createTiffWriter } from '../../../engine/images/output/tiff.js';
import { createVolumeWriter, outputFormatOf, outputFormats } from '../../../engine/images/output/outputs.js';
import { scratchFolder } from '../../support/folders.js';
import { hasProgram, hasPython, python } from '../../support/needs.js';
import { rampStack, readAll, tiltedPlacement } from '../../support/volumes.js';

const stack = rampStack(3, 4, 5, 67.3, -1024);
const placement = tiltedPlacement(3);
const study = {
  patientName: 'Wang^XiaoDong=王^小東',
  patientId: 'P7',
  patientPosition: 'HFS',
  studyUid: '1.2.3.4',
  studyDate: '20200131',
  frameOfReferenceUid: '1.2.3.5',
};
const bare = { ...stack, units: 'hu', description: 'FoE' };
const placed = { ...bare, placement, study };

async function write(name, volume, options = {}, create = createVolumeWriter) {
  const path = join(scratchFolder(), name);
  const writer = await create(path, volume, options);
  await writer.append(subStack(volume, 0));
  await writer.append(subStack(volume, 1, volume.slices - 1));
  await writer.finish();
  return path;
}

const askPython = (imports, script, ...paths) =>
  JSON.parse(python(`import sys, json, numpy as np, ${imports}\n${script}\nprint(json.dumps(answer))`, ...paths));
const largestDifference = (a, b) => Math.max(...Array.from(a, (value, i) => Math.abs(value - b[i])));

describe.each(outputFormats)('$title', ({ name, extensions }) => {
  const file = ['out', ...extensions.slice(-1)].join('.');

  it('appears only when it is whole, and never over something else', async () => {
    const folder = scratchFolder();
    const path = join(folder, file);
    const start = async () => {
      const writer = await createVolumeWriter(path, placed, { format: name });
      await writer.append(stack);
      expect(existsSync(path)).toBe(false);
      return writer;
    };
    await (await start()).abandon();
    expect(readdirSync(folder)).toEqual([]);

    const late = await start();
    writeFileSync(path, 'mine');
    await expect(late.finish()).rejects.toThrow('already exists');
    await expect(start()).rejects.toThrow('already exists');
    expect([readdirSync(folder), readFileSync(path, 'utf8')]).toEqual([[file], 'mine']);
  });
});

it('tells the format from the name, and refuses what it cannot write', async () => {
  const names = ['a.NPY', 'a.nii.gz', 'a.tif', 'a.dcm'].map((path) => outputFormatOf(path).name);
  expect([...names, outputFormatOf('folder', 'dicom').name]).toEqual(['npy', 'nifti', 'tiff', 'dicom', 'dicom']);
  expect(() => outputFormatOf('a.bmp')).toThrow(/a\.bmp.*\.npy, \.tif/);
  expect(() => outputFormatOf('a', 'bmp')).toThrow('no output format "bmp"');
  expect(() => outputFormatOf('a.npy', 'tiff')).toThrow('the name says npy');
  await expect(write('a.png', bare, { window: [5, 5] })).rejects.toThrow('is empty');
  await expect(write('a.png', { ...bare, slices: 500, rows: 512, columns: 512 })).rejects.toThrow('png-series');
});

it('reads its own DICOM series back in place', async () => {
  const { series } = await findImages([await write('out.dcm', placed)]);
  expect(series).toMatchObject([{ placement, study, units: 'hu', description: 'RESEARCH USE ONLY FoE' }]);
  expect(largestDifference((await readAll(series[0])).data, stack.data)).toBeLessThanOrEqual(0.5);
});

const unruly = {
  patientName: 'é'.repeat(70),
  patientId: 'a\\b',
  studyUid: '1.02',
  studyDate: '2020.01.31',
  patientPosition: 'up',
};
const dicomCases = [
  ['HU with a patient and a place', placed, 0.5],
  ['HU alone', bare, 0.5],
  ['HU past 16 bits', { ...bare, ...rampStack(3, 4, 5, 1700.3, -1024) }, 1],
  [
    'small attenuations',
    { ...bare, ...rampStack(3, 4, 5, 1e-7 / 3, -1e-6), units: 'arbitrary', pixelSize: 1 / 3 },
    1e-10,
  ],
  ['one grey', { ...placed, ...rampStack(3, 4, 5, 0, 0.5), units: 'grey' }, 0],
  ['malformed inherited values', { ...placed, study: unruly, description: 'long '.repeat(30) }, 0.5],
];

it.skipIf(!hasProgram('dciodvfy')).each(dicomCases)('passes dciodvfy with %s', async (_, volume) => {
  const { stderr } = spawnSync('dciodvfy', [join(await write('out.dcm', volume), '0002.dcm')], { encoding: 'utf8' });
  expect(stderr).toMatch(/^CTImage$/m);
  expect(stderr.split('\n').filter((line) => line.includes('Error'))).toEqual([]);
});

describe.skipIf(!hasPython('pydicom', 'nibabel', 'tifffile', 'PIL'))('in Python', () => {
  it('pydicom reads each DICOM series, with UIDs of its own', async () => {
    const folders = await Promise.all(dicomCases.map(([, volume]) => write('out.dcm', volume)));
    const script = `
def read(folder):
    files = [pydicom.dcmread(path) for path in sorted(pathlib.Path(folder).iterdir())]
    return dict(
        values=np.ravel([f.pixel_array * float(f.RescaleSlope) + float(f.RescaleIntercept) for f in files]).tolist(),
        positions=[list(map(float, f.ImagePositionPatient)) for f in files],
        spacing=list(map(float, files[0].PixelSpacing)),
        name=str(files[0].PatientName),
        kind=[files[0].ImageType[0], files[0].ContentQualification, files[0].RescaleType],
        uids=list({f.SeriesInstanceUID for f in files} | {f.SOPInstanceUID for f in files}))
answer = [read(folder) for folder in sys.argv[1:]]`;
    const read = askPython('pydicom, pathlib', script, ...folders);
    for (const [index, [, volume, tolerance]] of dicomCases.entries()) {
      expect(largestDifference(volume.data, read[index].values)).toBeLessThanOrEqual(tolerance);
      expect(read[index].kind).toEqual(['DERIVED', 'RESEARCH', volume.units === 'hu' ? 'HU' : 'US']);
    }
    expect(read[0]).toMatchObject({ positions: placement.positions, spacing: [0.5, 0.75], name: study.patientName });
    expect(new Set(read.flatMap(({ uids }) => uids)).size).toBe(4 * dicomCases.length);
  });

  it('nibabel puts each NIfTI voxel where DICOM has it', async () => {
    const script = `
images = map(nibabel.load, sys.argv[1:])
answer = [[i.get_fdata().T.ravel().tolist(), (i.affine @ [4, 3, 2, 1])[:3].tolist(), nibabel.aff2axcodes(i.affine)] for i in images]`;
    const paths = [await write('a.nii', placed), await write('a.nii.gz', placed), await write('a.nii', bare)];
    const [plain, packed, unplaced] = askPython('nibabel', script, ...paths);
    expect(packed).toEqual(plain);
    expect([plain[0], plain[2], unplaced[1]]).toEqual([[...stack.data], ['L', 'P', 'S'], [-2, -1.5, 2]]);
    const [left, back, up] = [-20 + 4 * 0.75, 10 + 3 * 0.5 * 0.96, -95 - 3 * 0.5 * 0.28];
    expect(largestDifference(plain[1], [-left, -back, up])).toBeLessThan(1e-5);
  });

  it('tifffile reads TIFF and BigTIFF, with the pixel size', async () => {
    const script = `
files = map(tifffile.TiffFile, sys.argv[1:])
answer = [[f.is_bigtiff, f.asarray().shape, f.asarray().ravel().tolist(), f.pages[2].resolution] for f in files]`;
    const big = await write('big.tif', placed, 0, createTiffWriter);
    const rest = [[3, 4, 5], [...stack.data], [expect.closeTo(10 / 0.75), 10 / 0.5]];
    expect(askPython('tifffile', script, await write('a.tif', placed), big)).toEqual([
      [false, ...rest],
      [true, ...rest],
    ]);
    expect(await readAll((await findImages([big])).series[0])).toEqual(stack);
  });

  it('Pillow reads a contact sheet and a series, each through one window', async () => {
    const ramp = { ...bare, ...rampStack(3, 1, 2, 10, 0), units: 'arbitrary' };
    const series = await write('pictures', ramp, { format: 'png-series' });
    const paths = [
      await write('a.png', ramp),
      await write('a.png', ramp, { window: [10, 40] }),
      join(series, '0002.png'),
    ];
    expect(
      askPython('PIL.Image', 'answer = [np.array(PIL.Image.open(p)).tolist() for p in sys.argv[1:]]', ...paths),
    ).toEqual([
      [
        [0, 51, 102, 153],
        [204, 255, 0, 0],
      ],
      [
        [0, 0, 85, 170],
        [255, 255, 0, 0],
      ],
      [[102, 153]],
    ]);
  });
});

it('warns that NIfTI cannot keep uneven spacing', async () => {
  const warnings = [];
  const warn = (message) => warnings.push(message);
  await write('even.nii', placed, { warn });
  await write(
    'gap.nii',
    { ...placed, placement: { ...placement, positions: [0, 1, 8].map((z) => [0, 0, z]) } },
    { warn },
  );
  expect(warnings).toEqual([expect.stringContaining('up to 3.00 mm')]);
});
