/**
 * Writes a release's folder of fixtures with a build of that release, and records what it makes of the files. 0.1 is
 * commit 9488399, and 0.2 is 12f13c1. Only those builds may write them, and only once: a test that fails on a fixture
 * has found a broken promise.
 *
 *     node test/release/write-fixtures.js FOLDER-OF-THE-BUILT-RELEASE
 */
import { execFileSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { homedir, hostname, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { measuredAngles, measuredSide, measuredTruth, writeMeasuredScan } from './measured-scan.js';
import {
  filesIn,
  fixturesOf,
  placeholder,
  readJson,
  releases,
  releasesUpTo,
  relocate,
  unpackInto,
} from './stored-files.js';
import { declaredKeys, keysOf, optionsOf, quickCommandsOf } from './surface.js';
import * as uses from './uses.js';

if (!process.argv[2]) throw new Error('Give the folder of the built release.');
const build = resolve(process.argv[2]);
const { version, bin, exports } = readJson(build, 'package.json');
const release = version.split('.').slice(0, 2).join('.');
if (!releases.includes(release)) throw new Error(`Add ${release} to the releases in stored-files.js.`);
const fixtures = fixturesOf(release);
if (existsSync(fixtures)) throw new Error(`${fixtures} is already written, and a release's fixtures never change.`);

const since = (first) => releasesUpTo(release).includes(first);
/** Where a module has moved between releases, give each of its places. */
function released(...places) {
  const paths = places.map((place) => join(build, 'dist', `${place}.js`));
  return import(pathToFileURL(paths.find((path) => existsSync(path)) ?? paths[0]).href);
}
const engine = await released('engine/index');
const { Random } = await released('engine/core/random');
const { compute } = uses;

const scratch = mkdtempSync(join(tmpdir(), 'tomaid-fixtures-'));
const written = join(scratch, 'written');
const at = (...parts) => join(written, ...parts);
const side = 16;
/** Crops are 64 pixels wide, so only from a wider slice are they a small part. */
const wideSide = 80;
const images = [at('images/training.npy')];
const measured = at('scans/measured.h5');
const gaussian = { views: 10, bins: 24, noise: 0.15 };
const poisson = { views: 16, bins: 24, photons: 2000 };
const tinyScan = { size: 12, views: 8, bins: 18, noise: 0.1 };
const tiny = { images, slices: 1, ...tinyScan };
/** So that a result depends on the objective, and not on where its solver started. */
const converged = { tolerance: 1e-5 };
/** A checkpoint holds θ many times over. In 0.1 a model's sizes were fixed. */
const fewFilters = since('0.2') ? { filters: 4, filterSize: 3 } : {};
const smallGuided = { model: 'guided', ...fewFilters, hidden: '2,2' };
/** The answers also hold a path, and options that are not those of the geometry. */
const answers = {
  size: measuredSide,
  keepViews: 24,
  rings: 'on',
  angles: at('answers/angles.txt'),
  angleUnit: 'degrees',
  lengthUnit: 'um',
};

async function mapValues(names, valueOf) {
  const values = {};
  for (const name of names) values[name] = await valueOf(name);
  return values;
}

async function writeScans() {
  const { bodyPhantom } = await released('engine/operators/phantom');
  const { joinStacks } = await released('engine/core/stack');
  const { encodeNpy } = await released('engine/formats/numpy/npy', 'engine/formats/npy');
  const { createVolumeWriter } = await released('engine/images/output/outputs', 'engine/formats/outputs');
  const phantoms = (...seeds) => joinStacks(seeds.map((seed) => bodyPhantom(side, new Random(seed))));
  const validation = phantoms(4, 5);
  writeFileSync(images[0], encodeNpy(phantoms(1, 2, 3).data, [3, side, side]));
  writeFileSync(at('images/validation.npy'), encodeNpy(validation.data, [2, side, side]));
  writeFileSync(at('images/measured-truth.npy'), encodeNpy(measuredTruth(), [2, measuredSide, measuredSide]));
  const random = new Random(6);
  await writeMeasuredScan(measured, () => random.normal());

  const dicom = join(scratch, 'dicom');
  const positions = [-40, -37.5].map((z) => [-9, -11, z]);
  const placement = { pixelSpacing: [0.75, 0.75], orientation: [1, 0, 0, 0, 1, 0], positions, thickness: 2.5 };
  const volume = { ...validation, units: 'hu', description: 'Phantom', placement };
  const writer = await createVolumeWriter(dicom, volume, { format: 'dicom' });
  await writer.append({ ...validation, data: validation.data.map((value) => 2000 * value - 1000) });
  await writer.finish();

  const simulate = (name, options) =>
    engine.simulate({ images: [at('images/validation.npy')], out: at(`scans/${name}.npz`), ...options, ...compute });
  await simulate('parallel', gaussian);
  await simulate('fan-photons', { ...poisson, beam: 'fan', detector: 'curved', axisOffset: 0.25 });
  await simulate('denoise', { task: 'denoise', size: side });
  await simulate('placed', { ...gaussian, images: [dicom], scale: 'hu' });
  if (!since('0.2')) return;

  // Learned Primal-Dual serves only the geometry that it was trained for.
  await simulate('tiny', tinyScan);
  // Each slice is scaled by its own extremes, so the file keeps their Hounsfield units.
  await simulate('hu-ends', { ...gaussian, images: [dicom] });
  writeFileSync(at('images/wide.npy'), encodeNpy(bodyPhantom(wideSide, new Random(7)).data, [1, wideSide, wideSide]));
  // Crops that show next to nothing are drawn less often, and those of the second slice are such.
  const partlyFaint = phantoms(8, 9).data.map((value, index) => (index < side ** 2 ? value : 0.03 * value));
  writeFileSync(at('images/partly-faint.npy'), encodeNpy(partlyFaint, [2, side, side]));
}

async function writeAnswers() {
  mkdirSync(at('answers'));
  writeFileSync(answers.angles, `${measuredAngles.join('\n')}\n`);
  await engine.saveAnswers({ out: at('answers/measured.json'), answers });
}

/** Hooks that stop a job at the `count`th event that `matches`, as Ctrl-C does. */
function stopAt(matches, count = 1) {
  const stop = new AbortController();
  return { signal: stop.signal, onEvent: (event) => matches(event) && --count === 0 && stop.abort() };
}

const savedStep = (step) => (event) => event.type === 'saved' && event.step === step;

/** Stops a run at `step`. By default it has one more to take. */
const train = (name, step, options) =>
  engine.train({ out: at('runs', name), steps: step + 1, ...options, ...compute }, stopAt(savedStep(step)));
const exportRun = (name, run = at('runs', name)) =>
  engine.exportRun({ run, out: at(`regularizers/${name}.safetensors`) });
const copyBuiltIn = (name) =>
  copyFileSync(join(build, `assets/regularizers/${name}.safetensors`), at(`regularizers/built-in-${name}.safetensors`));

async function writeRuns() {
  await train('foe-in-warmup', -1, { images, ...gaussian, ...fewFilters, warmup: 3, steps: 0 });
  await train('foe', 2, { images, ...gaussian, ...fewFilters, warmup: 2, validate: [at('images/validation.npy')] });
  await train('foe-photons', 2, { images, ...poisson, ...fewFilters, slices: 2 });
  await train('foe-measured', 2, { scans: [measured], ...fewFilters, keepViews: 16, scan: { size: measuredSide } });
  await train('learned-tv', 1, { images, ...fewFilters, slices: 1, task: 'denoise', size: 12, model: 'learned-tv' });
  await train('icnn', 1, { ...tiny, ...fewFilters, model: 'icnn' });

  for (const model of ['tv', 'acr'])
    await engine.train({ ...tiny, model, steps: 2, out: join(scratch, model), ...compute });
  for (const name of ['foe', 'foe-photons', 'foe-measured', 'learned-tv', 'icnn']) await exportRun(name);
  for (const model of ['tv', 'acr']) await exportRun(model, join(scratch, model));
  copyBuiltIn('foe');
}

/** The steps before MAID's first on whole slices count up to 0, and 48 steps on crops count as one. */
async function writeRunsWithCrops() {
  const guided = { images, ...tinyScan, ...smallGuided, warmup: 2, crops: 16, steps: 1 };
  const wide = { images: [at('images/wide.npy')], size: wideSide, views: 30, bins: 114, noise: 0.5 };
  await train('guided-in-warmup', -2, { ...guided, ...wide, cropSteps: 4, crops: 32, steps: 0 });
  await train('guided-in-crops', -1, { ...guided, cropSteps: 60, crops: 32, noiseRange: 2, viewRange: 2 });
  await train('guided', 1, { ...guided, cropSteps: 12, steps: 2 });
  const partlyFaint = { images: [at('images/partly-faint.npy')], scale: 'none', size: 12 };
  await train('foe-in-crops', -1, {
    ...partlyFaint,
    ...poisson,
    ...fewFilters,
    warmup: 0,
    cropSteps: 60,
    crops: 16,
    steps: 1,
  });
  await exportRun('guided');
  for (const name of ['guided', 'icnn']) copyBuiltIn(name);
}

async function writeRunsOfOtherModels() {
  mkdirSync(at('models'));
  for (const name of ['grouped', 'student-t']) {
    const model = at(`models/${name}.js`);
    copyFileSync(join(build, `examples/${name}.js`), model);
    await train(name, 1, { ...tiny, model });
    await exportRun(name);
  }
  await train('lpd', 1, { ...tiny, slices: 2, model: 'lpd', hidden: '2,2' });
  await exportRun('lpd');
}

async function writeSweeps() {
  const regularizer = at('regularizers/built-in-foe.safetensors');
  const sweep = (name, options, hooks) => engine.sweep({ out: at('sweeps', name), ...options, ...compute }, hooks);
  const start = since('0.2') ? at('regularizers/foe-photons.safetensors') : regularizer;
  // One cell is finished, one stopped and one waiting.
  const grid = { images, ...poisson, slices: 1, start, steps: 1, grid: ['gamma=0.1,0.2,0.4'] };
  await sweep('grid', grid, stopAt(savedStep(0), 2));
  const secondShard = () => stopAt(({ message }) => message === 'Task shard-1');
  await sweep(
    'shards-photons',
    { scan: at('scans/fan-photons.npz'), shards: 2, regularizer, ...converged },
    secondShard(),
  );
  await sweep(
    'shards-measured',
    { scan: measured, size: measuredSide, shards: 2, regularizer, ...converged },
    secondShard(),
  );
  if (!since('0.2')) return;

  // The cells of all grids are recorded by name, so this one varies another setting.
  const guided = at('regularizers/guided.safetensors');
  const guidedGrid = {
    ...tiny,
    size: 8,
    model: 'guided',
    start: guided,
    cropSteps: 4,
    crops: 16,
    steps: 1,
    grid: ['seed=1,2,3'],
  };
  // A cell saves step 0 twice: after its crops, and once it has solved its whole slices.
  await sweep('grid-guided', guidedGrid, stopAt(savedStep(0), 3));
  const guidedShards = { scan: at('scans/fan-photons.npz'), shards: 2, regularizer: guided };
  await sweep('shards-guided', { ...guidedShards, ...converged }, secondShard());
}

async function writePreferences() {
  process.env.HOME = process.env.USERPROFILE = scratch;
  const preferences = new (await released('main/host/preferences')).Preferences();
  const ownModels = since('0.2') && { modelFiles: filesIn(at('models')) };
  await preferences.saveSettings({ theme: 'dark', backend: 'cpu', threads: 1, runsFolder: at('runs'), ...ownModels });
  if (since('0.2')) {
    await preferences.rememberScan({ path: measured, answers });
    await preferences.rememberScan({ path: at('scans/parallel.npz'), answers: { arc: 180, bothEnds: false } });
  }
  await preferences.rememberRun(at('runs/icnn'));
  await preferences.rememberRun(at('runs/foe'), true);
  copyFileSync(join(scratch, '.tomaid/app.json'), at('app.json'));
}

/** A run resumes from its newest checkpoint, and the one before only takes room. */
function dropOlderCheckpoints() {
  const checkpoints = filesIn(written).filter((path) => dirname(path).endsWith('checkpoints'));
  const hasNewer = (path) => checkpoints.some((other) => dirname(other) === dirname(path) && other > path);
  for (const path of checkpoints.filter(hasNewer)) rmSync(path);
}

const onMeasured = { scan: 'measured.h5', truth: 'measured-truth.npy', options: { size: measuredSide } };

/** At a given weight and Gaussian noise there is one right answer. Any other result may be bettered. */
const atTrainedWeight = { options: { weight: 'trained', intensity: 1, ...converged }, isExact: true };
/** For a model that takes many seconds to converge, or that has several minima. */
const roughlyAtTrainedWeight = { options: { weight: 'trained', intensity: 1, tolerance: 1e-3 }, isExact: false };
const reconstructions = [
  ...[
    ...['built-in-foe', 'foe', 'icnn', 'tv', 'acr'].map((regularizer) => ({ scan: 'parallel.npz', regularizer })),
    { scan: 'denoise.npz', regularizer: 'learned-tv', ...(since('0.2') && roughlyAtTrainedWeight) },
  ].map((each) => ({ ...atTrainedWeight, ...each })),
  ...['fbp', 'built-in-foe'].map((regularizer) => ({ scan: 'placed.npz', regularizer })),
  ...['fbp', 'built-in-foe', 'foe-photons'].map((regularizer) => ({ scan: 'fan-photons.npz', regularizer })),
  ...['fbp', 'built-in-foe'].map((regularizer) => ({ ...onMeasured, regularizer })),
  { ...onMeasured, regularizer: 'foe-measured', options: { ...onMeasured.options, weight: 'trained', ...converged } },
];
if (since('0.2')) {
  const exact = ['built-in-guided', 'built-in-icnn', 'guided', 'grouped'];
  reconstructions.push(
    ...exact.map((regularizer) => ({ scan: 'parallel.npz', regularizer, ...atTrainedWeight })),
    { scan: 'parallel.npz', regularizer: 'student-t', ...roughlyAtTrainedWeight },
    { scan: 'tiny.npz', regularizer: 'lpd', isExact: true },
    ...['hu-ends.npz', 'fan-photons.npz'].map((scan) => ({ scan, regularizer: 'built-in-guided' })),
    { ...onMeasured, regularizer: 'built-in-guided' },
    { scan: onMeasured.scan, truth: onMeasured.truth, regularizer: 'foe', answers: 'measured.json' },
  );
}

async function recordResults() {
  const folder = unpackInto(join(scratch, 'results'), release);
  const each = (kind, valueOf, wanted = /./) =>
    mapValues(
      readdirSync(join(folder, kind)).filter((name) => wanted.test(name)),
      (name) => valueOf(engine, join(folder, kind, name), name),
    );
  const results = {
    scans: await each('scans', uses.describeScan, /npz$/),
    regularizers: await each('regularizers', uses.describeRegularizer),
    runs: await each('runs', uses.resumedLosses),
    answers: since('0.2') ? ['measured.json'] : undefined,
    reconstructions: [],
  };
  for (const use of reconstructions) {
    results.reconstructions.push({ ...use, quality: await uses.reconstructionQuality(engine, folder, use) });
  }
  const shards = await each('sweeps', uses.resumeSweep, /^shards/);
  for (const [name, { volume }] of Object.entries(shards)) copyFileSync(volume, join(fixtures, `${name}.npy`));
  const cells = {};
  for (const grid of Object.values(await each('sweeps', uses.resumeSweep, /^grid/)))
    for (const { name } of grid.tasks) cells[name] = await uses.lossesOf(engine, join(grid.folder, name));
  return { ...results, cells };
}

async function recordSurface() {
  const cwd = unpackInto(join(scratch, 'surface'), release);
  const tomaid = (line) =>
    execFileSync(process.execPath, [join(build, 'dist/main/cli/main.js'), ...line.split(' ')], {
      cwd,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  const commands = tomaid('--help').match(/(?<=^ {2})[a-z][\w-]*(?= \[options\])/gm);
  const quickCommands = quickCommandsOf(release);
  const { lanes } = await released('main/host/engines');
  const { hostJobs } = await released('main/host/host-jobs');
  const hostOnly = ['train', 'loadListedModels'];
  const jobs = Object.keys(engine).filter((name) => engine[name].options);
  return {
    package: keysOf({ bin, exports }),
    flags: await mapValues(commands, (name) => tomaid(`${name} --help`).match(/(?<=^ {2})--[\w-]+( <\S+>)?/gm)),
    options: await mapValues(jobs, (name) => optionsOf(engine[name])),
    printedKeys: await mapValues(Object.keys(quickCommands), (name) =>
      keysOf(JSON.parse(tomaid(`${quickCommands[name]} --json`))),
    ),
    values: Object.keys(engine),
    declaredKeys: declaredKeys(build),
    builtIns: engine.builtInRegularizers().map(({ name }) => name),
    calls: [...Object.keys(lanes).filter((name) => !hostOnly.includes(name)), ...Object.keys(hostJobs())],
    menuCommands: Object.keys((await released('main/protocol/commands')).commands),
  };
}

/** Lists of names or numbers take one line each. */
function record(name, value) {
  const text = JSON.stringify(value, null, 1).replace(/\[\n[^{}]*?\n *\]/g, (list) => list.replace(/\n */g, ''));
  writeFileSync(join(fixtures, `${name}.json`), `${text}\n`);
}

const ofThisMachine = [scratch, build, `${homedir()}/`, `"${hostname()}"`];
try {
  for (const kind of ['images', 'scans', 'runs', 'regularizers', 'sweeps']) mkdirSync(at(kind), { recursive: true });
  const added = since('0.2') ? [writeAnswers, writeRunsWithCrops, writeRunsOfOtherModels] : [];
  for (const write of [writeScans, writeRuns, ...added, writeSweeps, writePreferences, dropOlderCheckpoints])
    await write();
  relocate(written, fixtures, written, placeholder);
  record('results', await recordResults());
  record('surface', await recordSurface());
  for (const path of filesIn(fixtures)) {
    const leak = ofThisMachine.find((text) => readFileSync(path).includes(text));
    if (leak) throw new Error(`${path} holds ${leak}, which must not be committed.`);
  }
} catch (error) {
  rmSync(fixtures, { recursive: true, force: true });
  throw error;
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
