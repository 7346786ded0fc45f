import { appendFileSync, cpSync, existsSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { evaluate, findImages, methods, simulate, train } from '../../../engine/index.js';
import { writeDemoData } from '../../../engine/jobs/demo.js';
import { saveReconstruction } from '../../../engine/jobs/interactive/export.js';
import { followRun } from '../../../engine/jobs/interactive/follow-run.js';
import { describeEngine } from '../../../engine/jobs/interactive/forms.js';
import { guessAnswer } from '../../../engine/jobs/interactive/guess.js';
import { importRegularizer, listRegularizers, removeRegularizer } from '../../../engine/jobs/interactive/library.js';
import { identifyPaths } from '../../../engine/jobs/interactive/opening.js';
import { loadListedModels, withListedModel } from '../../../engine/jobs/interactive/own-models.js';
import { previewSource } from '../../../engine/jobs/interactive/preview.js';
import { reconstructSlices } from '../../../engine/jobs/interactive/reconstruct-slices.js';
import { findRuns, lookAtRun } from '../../../engine/jobs/interactive/runs.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import { rawSinogram } from '../../support/phantom-files.js';
import { largestDifference } from '../../support/sinograms.js';

const folder = scratchFolder();
const [run, scan] = [join(folder, 'sweep/a/run'), join(folder, 'scan.npz')];
const settings = { size: 32 };
let images, source;

const sourceOf = async (path) => ({ images: [path], series: (await findImages([path])).series[0].id });

beforeAll(async () => {
  images = [(await writeDemoData(folder)).training];
  source = await sourceOf(images[0]);
  await train({ images, ...settings, slices: 2, steps: 1, out: run });
  await simulate({ images, ...settings, out: scan });
});

async function slicesOf(options, signal) {
  const slices = [];
  await reconstructSlices(
    { regularizer: run, ...options },
    { signal, onEvent: (event) => event.type === 'slice' && slices.push(event) },
  );
  return slices;
}

describe('what the screen shows', () => {
  it('is the scan that simulate writes', async () => {
    const live = await previewSource({ source, settings, slice: 5 });
    const stored = await previewSource({ source: { scan }, slice: 5 });
    expect(largestDifference(live.sinogram.data, stored.sinogram.data)).toBeLessThan(1e-4);
    expect(live.chosen).toMatchObject({ views: 50, bins: 100, noise: 0.5 });
  });

  it('scores as evaluate does', async () => {
    const [{ perSlice }] = (await evaluate({ images, ...settings, regularizer: [run] })).results;
    const shown = await slicesOf({ source, settings });
    expect(shown.map(({ slice }) => slice)).toEqual(range(16));
    for (const { slice, quality } of shown) expect(quality.psnr).toBeCloseTo(perSlice[slice].psnr, 2);
  });

  it.each([
    ['simulated images', () => ({ source, settings })],
    ['a selection from a scan', () => ({ source: { scan }, settings: { slices: '3:16:4' } })],
  ])('is what gets saved, for one slice of %s', async (_, request) => {
    const out = join(scratchFolder(), 'slice.npy');
    const [{ picture }] = await slicesOf({ ...request(), slice: 2 });
    await saveReconstruction({ ...request(), regularizer: run, slice: 2, out });
    const [saved] = (await findImages([out])).series;
    expect(saved.slices).toBe(1);
    expect(largestDifference((await saved.read(0, 1)).data, picture.data)).toBeLessThan(2e-3);
  });

  it('knows the Hounsfield units and the millimetres of a slice that was scaled', async () => {
    const pixels = Int16Array.from(range(256), (i) => 24 + 4 * i);
    const path = put(join(scratchFolder(), 'a.dcm'), dicomImage({ rows: 16, columns: 16, pixels }));
    const { truth } = await previewSource({ source: await sourceOf(path) });
    expect(truth.hounsfield).toEqual({ atZero: -1000, atOne: 20 });
    expect(truth.spacing).toMatchObject({ row: 0.5, column: 0.75, unit: 'mm' });
  });

  it('has the image so far of the slice that is watched', async () => {
    const events = [];
    await reconstructSlices(
      { source, settings, regularizer: 'foe', weight: 0.3, watched: 3 },
      { onEvent: (event) => events.push(event) },
    );
    const pictured = events.filter(({ picture }) => picture);
    expect(pictured[0]).toMatchObject({ type: 'draft', slice: 3, picture: { rows: 32 } });
    const final = pictured.find(({ type, slice }) => type === 'slice' && slice === 3);
    expect(largestDifference(pictured[0].picture.data, final.picture.data)).toBeGreaterThan(0);
  });

  it('outlasts an aborted call and a bad one', async () => {
    const controller = new AbortController();
    await slicesOf({ source, settings, slice: 0 }, controller.signal);
    controller.abort();
    expect(await slicesOf({ source, settings, slice: 1 })).toHaveLength(1);
    await expect(previewSource({ source, settings: { views: 0 } })).rejects.toThrow('--views');
    expect(await slicesOf({ source, settings, slice: 1 })).toHaveLength(1);
  });
});

it.each([
  { axes: 'view,bin', arc: 360, bothEnds: true, values: 'intensities' },
  { axes: 'bin,view', arc: 180, values: 'line-integrals' },
  { axes: 'bin,view', arc: 180, bothEnds: true, values: 'intensities' },
  { axes: 'view,bin', arc: 360, values: 'line-integrals' },
])('guesses from the data that a bare sinogram is %o', async (truth) => {
  const path = put(join(scratchFolder(), 'raw.npy'), encodeNpy(...rawSinogram(truth)));
  const guessed = {};
  for (
    let question;
    (question = (await previewSource({ source: { scan: path }, settings: guessed }).catch((error) => error)).question);
  )
    Object.assign(guessed, await guessAnswer({ scan: path, settings: guessed, question }));
  expect(guessed).toEqual(truth);
});

it('runs no model file that is not listed', async () => {
  const ran = join(scratchFolder(), 'ran');
  const model = put(
    join(scratchFolder(), 'model.js'),
    `import { writeFileSync } from 'node:fs'; writeFileSync(${JSON.stringify(ran)}, '');`,
  );
  await expect(withListedModel(train)({ images, model, out: `${ran}-run` })).rejects.toThrow('Add it in Settings');
  expect(existsSync(ran)).toBe(false);
  await loadListedModels({ paths: [model] });
  expect([existsSync(ran), (await describeEngine({})).modelFiles]).toEqual([
    true,
    [{ path: model, problem: expect.stringContaining('exports no model') }],
  ]);
});

describe('followRun', () => {
  it('gives each whole line once, and starts anew when a resumed run rewrites its end', async () => {
    const copy = join(scratchFolder(), 'run');
    cpSync(run, copy, { recursive: true });
    const trace = join(copy, 'trace.jsonl');
    const line = (psnr) => `${JSON.stringify({ type: 'validation', step: 0, budget: 0, seconds: 0, psnr, ssim: 1 })}\n`;
    writeFileSync(trace, range(20_000).map(line).join('') + line(-1).slice(0, 30));

    let seen = [];
    const controller = new AbortController();
    const onEvent = ({ type, anew, lines }) =>
      type === 'lines' && (seen = [...(anew ? [] : seen), ...lines.map(({ psnr }) => psnr)]);
    const following = followRun({ folder: copy }, { signal: controller.signal, onEvent });
    const sees = (values) => expect.poll(() => seen.join() === values.join(), { timeout: 30_000 }).toBe(true);
    await sees(range(20_000));
    appendFileSync(trace, line(-1).slice(30));
    await sees([...range(20_000), -1]);
    writeFileSync(trace, [...range(20_000), -2, -3].map(line).join(''));
    await sees([...range(20_000), -2, -3]);
    controller.abort();
    await expect(following).rejects.toMatchObject({ name: 'AbortError' });
  });
});

describe('lists', () => {
  it("finds a sweep's runs, and a run's filters and slice", async () => {
    expect(await findRuns({ folder: join(folder, 'sweep') })).toEqual([run]);
    await expect(findRuns({ folder: scratchFolder() })).rejects.toThrow('holds no run');
    expect(await lookAtRun({ folder: run })).toMatchObject({
      banks: [{ name: 'K', shape: [16, 1, 5, 5] }],
      preview: { step: 1, image: { rows: 32 } },
    });
  });

  it('tells what a path is', async () => {
    const identified = await identifyPaths({
      paths: [run, scan, images[0], join(run, 'regularizer.safetensors'), folder],
    });
    expect(identified.map(({ kind }) => kind)).toEqual(['run', 'scan', 'array', 'regularizer', 'images']);
  });

  it('imports without overwriting, lists a damaged file with its problem, and deletes only within the library', async () => {
    const library = join(scratchFolder(), 'library');
    mkdirSync(library);
    for (const path of ['run.safetensors', '../run-2.safetensors']) writeFileSync(join(library, path), 'damaged');
    await importRegularizer({ library, regularizer: run });
    const own = (await listRegularizers({ library, runs: [] })).filter(({ origin }) => origin === 'own');
    expect(own.find(({ name }) => name === 'run').problem).toContain('run.safetensors');
    expect(own.find(({ name }) => name === 'run-2').details.model).toBe('foe');
    await removeRegularizer({ library, name: '../run-2' });
    expect(readdirSync(join(library, '..'))).toContain('run-2.safetensors');
  });

  it('gives every model, and a description for every field of a form', async () => {
    const { forms, ...lists } = await describeEngine({});
    expect(lists.methods).toEqual(methods);
    expect(
      Object.values(forms)
        .flat()
        .filter(({ description }) => !description),
    ).toEqual([]);
    expect(Object.fromEntries(forms.method.map((field) => [field.name, field.default]))).toMatchObject({
      filter: 'ram-lak',
      maxIterations: expect.any(Number),
      tolerance: expect.any(Number),
      solver: undefined,
    });
    expect(forms.scan).toContainEqual(expect.objectContaining({ name: 'beam', choices: ['parallel', 'fan'] }));
  });
});
