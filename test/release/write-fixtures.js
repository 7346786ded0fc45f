/**
 * Writes fixtures/ with a build of release 0.1.0 (commit 9488399), and records what that release makes of the files.
 * Only that build may write them: a test that fails on a fixture has found a broken promise.
 *
 *     node test/release/write-fixtures.js FOLDER-OF-THE-BUILT-RELEASE
 */
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { homedir, hostname, tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { measuredSide, measuredTruth, writeMeasuredScan } from './measured-scan.js';
import { filesIn, fixtures, placeholder, relocate, unpackInto } from './stored-files.js';
import { declaredKeys, keysOf, optionsOf, quickCommands } from './surface.js';
import * as uses from './uses.js';

if (!process.argv[2]) throw new Error('Give the folder of the built release.');
const release = resolve(process.argv[2]);
const released = (module) => import(pathToFileURL(join(release, 'dist', `${module}.js`)).href);
const engine = await released('engine/index');
const { Random } = await released('engine/core/random');
const { compute } = uses;

const scratch = mkdtempSync(join(tmpdir(), 'tomaid-fixtures-'));
const written = join(scratch, 'written');
const at = (...parts) => join(written, ...parts);
const side = 16;
const images = [at('images/training.npy')];
const measured = at('scans/measured.h5');
const gaussian = { views: 10, bins: 24, noise: 0.15 };
const poisson = { views: 16, bins: 24, photons: 2000 };
/** So that a result depends on the objective, and not on where its solver started. */
const converged = { tolerance: 1e-5 };

async function mapValues(names, valueOf) {
  const values = {};
  for (const name of names) values[name] = await valueOf(name);
  return values;
}

async function writeScans() {
  const { bodyPhantom } = await released('engine/operators/phantom');
  const { joinStacks } = await released('engine/core/stack');
  const { encodeNpy } = await released('engine/formats/npy');
  const { createVolumeWriter } = await released('engine/formats/outputs');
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
}

/** Hooks that stop a job at the `count`th event that `matches`, as Ctrl-C does. */
function stopAt(matches, count = 1) {
  const stop = new AbortController();
  return { signal: stop.signal, onEvent: (event) => matches(event) && --count === 0 && stop.abort() };
}

const savedStep = (step) => (event) => event.type === 'saved' && event.step === step;

async function writeRuns() {
  const train = (name, step, options) =>
    engine.train({ out: at('runs', name), steps: step + 1, ...options, ...compute }, stopAt(savedStep(step)));
  const tiny = { images, slices: 1, size: 12, views: 8, bins: 18, noise: 0.1 };
  await train('foe-in-warmup', -1, { images, ...gaussian, warmup: 3, steps: 0 });
  await train('foe', 2, { images, ...gaussian, warmup: 2, validate: [at('images/validation.npy')] });
  await train('foe-photons', 2, { images, ...poisson, slices: 2 });
  await train('foe-measured', 2, { scans: [measured], keepViews: 16, scan: { size: measuredSide } });
  await train('learned-tv', 1, { images, slices: 1, task: 'denoise', size: 12, model: 'learned-tv' });
  await train('icnn', 1, { ...tiny, model: 'icnn' });

  for (const model of ['tv', 'acr'])
    await engine.train({ ...tiny, model, steps: 2, out: join(scratch, model), ...compute });
  const exportRun = (name, run) => engine.exportRun({ run, out: at(`regularizers/${name}.safetensors`) });
  for (const name of ['foe', 'foe-photons', 'foe-measured', 'learned-tv', 'icnn'])
    await exportRun(name, at('runs', name));
  for (const model of ['tv', 'acr']) await exportRun(model, join(scratch, model));
  copyFileSync(join(release, 'assets/regularizers/foe.safetensors'), at('regularizers/built-in-foe.safetensors'));
}

async function writeSweeps() {
  const regularizer = at('regularizers/built-in-foe.safetensors');
  const sweep = (name, options, hooks) => engine.sweep({ out: at('sweeps', name), ...options, ...compute }, hooks);
  // One cell is finished, one stopped and one waiting.
  const grid = { images, ...poisson, slices: 1, start: regularizer, steps: 1, grid: ['gamma=0.1,0.2,0.4'] };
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
}

async function writePreferences() {
  process.env.HOME = process.env.USERPROFILE = scratch;
  const preferences = new (await released('main/host/preferences')).Preferences();
  await preferences.saveSettings({ theme: 'dark', backend: 'cpu', threads: 1, runsFolder: at('runs') });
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
const reconstructions = [
  ...[
    ...['built-in-foe', 'foe', 'icnn', 'tv', 'acr'].map((regularizer) => ({ scan: 'parallel.npz', regularizer })),
    { scan: 'denoise.npz', regularizer: 'learned-tv' },
  ].map((each) => ({ ...each, options: { weight: 'trained', intensity: 1, ...converged }, isExact: true })),
  ...['fbp', 'built-in-foe'].map((regularizer) => ({ scan: 'placed.npz', regularizer })),
  ...['fbp', 'built-in-foe', 'foe-photons'].map((regularizer) => ({ scan: 'fan-photons.npz', regularizer })),
  ...['fbp', 'built-in-foe'].map((regularizer) => ({ ...onMeasured, regularizer })),
  { ...onMeasured, regularizer: 'foe-measured', options: { ...onMeasured.options, weight: 'trained', ...converged } },
];

async function recordResults() {
  const folder = unpackInto(join(scratch, 'results'));
  const each = (kind, valueOf, wanted = /./) =>
    mapValues(
      readdirSync(join(folder, kind)).filter((name) => wanted.test(name)),
      (name) => valueOf(engine, join(folder, kind, name), name),
    );
  const results = {
    scans: await each('scans', uses.describeScan, /npz$/),
    regularizers: await each('regularizers', uses.describeRegularizer),
    runs: await each('runs', uses.resumedLosses),
    reconstructions: [],
  };
  for (const use of reconstructions) {
    results.reconstructions.push({ ...use, quality: await uses.reconstructionQuality(engine, folder, use) });
  }
  const { grid, ...shards } = await each('sweeps', uses.resumeSweep);
  for (const [name, { volume }] of Object.entries(shards)) copyFileSync(volume, join(fixtures, `${name}.npy`));
  const cells = grid.tasks.map(({ name }) => name);
  return { ...results, cells: await mapValues(cells, (name) => uses.lossesOf(engine, join(grid.folder, name))) };
}

async function recordSurface() {
  const cwd = unpackInto(join(scratch, 'surface'));
  const tomaid = (line) =>
    execFileSync(process.execPath, [join(release, 'dist/main/cli/main.js'), ...line.split(' ')], {
      cwd,
      encoding: 'utf8',
      stdio: 'pipe',
    });
  const { commands } = await released('main/cli/commands');
  const { lanes } = await released('main/host/engines');
  const { hostJobs } = await released('main/host/host-jobs');
  const { bin, exports } = JSON.parse(readFileSync(join(release, 'package.json'), 'utf8'));
  const jobs = Object.keys(engine).filter((name) => engine[name].options);
  return {
    package: keysOf({ bin, exports }),
    flags: await mapValues(
      commands.map(({ name }) => name),
      (name) => tomaid(`${name} --help`).match(/(?<=^ {2})--[\w-]+( <\S+>)?/gm),
    ),
    options: await mapValues(jobs, (name) => optionsOf(engine[name])),
    printedKeys: await mapValues(Object.keys(quickCommands), (name) =>
      keysOf(JSON.parse(tomaid(`${quickCommands[name]} --json`))),
    ),
    values: Object.keys(engine),
    declaredKeys: declaredKeys(release),
    builtIns: engine.builtInRegularizers().map(({ name }) => name),
    calls: [...Object.keys(lanes).filter((name) => name !== 'train'), ...Object.keys(hostJobs())],
    menuCommands: Object.keys((await released('main/protocol/commands')).commands),
  };
}

/** Lists of names or numbers take one line each. */
function record(name, value) {
  const text = JSON.stringify(value, null, 1).replace(/\[\n[^{}]*?\n *\]/g, (list) => list.replace(/\n */g, ''));
  writeFileSync(join(fixtures, `${name}.json`), `${text}\n`);
}

const ofThisMachine = [scratch, release, `${homedir()}/`, `"${hostname()}"`];
try {
  for (const kind of ['images', 'scans', 'runs', 'regularizers', 'sweeps']) mkdirSync(at(kind), { recursive: true });
  for (const write of [writeScans, writeRuns, writeSweeps, writePreferences, dropOlderCheckpoints]) await write();
  rmSync(fixtures, { recursive: true, force: true });
  relocate(written, fixtures, written, placeholder);
  record('results', await recordResults());
  record('surface', await recordSurface());
  for (const path of filesIn(fixtures)) {
    const leak = ofThisMachine.find((text) => readFileSync(path).includes(text));
    if (leak) throw new Error(`${path} holds ${leak}, which must not be committed.`);
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
