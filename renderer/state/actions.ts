/** What the user can ask for from more than one place: a button, a menu, a key or a drop. */
import type { Command, ResultOf } from '../../main/protocol.js';
import { theme } from '../lib/theme.svelte.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { choices as dataChoices, data } from './data.svelte.js';
import type { FollowedRun } from './followed-run.svelte.js';
import { library } from './library.svelte.js';
import { choices as reconstructChoices, reconstruction } from './reconstruction.svelte.js';
import { runs } from './runs.svelte.js';
import { scanTraining } from './scan-training.svelte.js';
import { navigation, shell, type ViewName } from './shell.svelte.js';

/** What a bare array is taken for in a view, where that goes without asking. Slices are square, and sinograms seldom. */
function expectedIn(view: ViewName, arrays: ResultOf<'identifyPaths'>): 'scan' | 'images' | undefined {
  if (view === 'reconstruct' || (view === 'data' && dataChoices.mode === 'scans')) return 'scan';
  return view === 'data' && arrays.every(({ size }) => size && size.rows === size.columns) ? 'images' : undefined;
}

/** Takes each path to where it belongs. Images and scans stay in the Data or Reconstruct view if that is in front. */
export async function openPaths(paths: string[]): Promise<void> {
  const { view } = navigation;
  const identified = await call('identifyPaths', { paths });
  const of = (...kinds: string[]) => identified.filter(({ kind }) => kinds.includes(kind)).map(({ path }) => path);

  for (const [index, run] of of('run').entries()) await runs.openFolder(run, { beside: index > 0 });
  if (of('regularizer').length > 0) {
    await library.import(of('regularizer'));
    if (view !== 'reconstruct') navigation.view = 'regularizers';
    else if (library.selectedId) reconstruction.choose(library.selectedId, true);
  }

  const arrays = identified.filter(({ kind }) => kind === 'array');
  const held = arrays.length > 0 && (expectedIn(view, arrays) ?? (await shell.askWhatIsIn(arrays)));
  const [scans, images] = (['scan', 'images'] as const).map((kind) => (held === kind ? of(kind, 'array') : of(kind)));
  if (scans.length > 0) {
    if (view === 'data') await data.openScans(scans);
    else await reconstruction.open([scans[0]], 'scan', { isArray: of('array').includes(scans[0]) });
  } else if (images.length > 0 && view === 'reconstruct') await reconstruction.open(images, 'images');
  if (images.length === 0 || view === 'reconstruct') return;

  if (scans.length === 0) [navigation.view, dataChoices.mode] = ['data', 'images'];
  const found = await data.openImages(images);
  if (!found || found.series.length > 0) return;
  // A folder without images, such as a sweep's.
  const pathsOf = (items: { path: string }[]) => items.map(({ path }) => path);
  if (found.runs.length > 0) {
    runs.show(pathsOf(found.runs));
    navigation.view = 'train';
  } else await openPaths(pathsOf(found.scans.length > 0 ? found.scans : found.regularizers));
}

export async function pickRun({ beside = false } = {}): Promise<void> {
  const [folder] = await shell.pick({ kind: 'folder', title: 'Open a run or a sweep' });
  if (folder) await runs.openFolder(folder, { beside });
}

const demoSteps = 15;

/** Trains on generated phantoms. The user's own data and settings are left alone. */
export async function tryDemo(): Promise<void> {
  const { training, validation, simulation } = await call('prepareDemo', { parent: app.preferences.runsFolder });
  await runs.start('demo', {
    images: [training],
    validate: [validation],
    ...simulation,
    steps: demoSteps,
    ...app.compute,
  });
}

/** Opens a series of the Data view in Reconstruct, scanned as it is there. */
export function reconstructSeries(series: string): Promise<void> {
  const origin = 'These settings were copied from Data.';
  return reconstruction.open([...dataChoices.paths], 'images', { series, settings: dataChoices.simulation, origin });
}

/** Opens Reconstruct with this regularizer, and if nothing is open there, on images that it was not trained on. */
export async function reconstructWith(id: string, run?: FollowedRun): Promise<void> {
  if (!reconstruction.request && reconstructChoices.ticked.length === 0) reconstructChoices.offered = null;
  reconstruction.choose(id, true);
  navigation.view = 'reconstruct';
  if (reconstruction.request) return;
  const { validate = [], validateSeries = [] } = (run?.config?.options ?? {}) as Partial<Record<string, string[]>>;
  if (run && validate.length > 0) {
    const origin = `These are the validation images of “${run.name}”, scanned as in its training.`;
    await reconstruction.open(validate, 'images', {
      series: validateSeries.at(0) ?? '',
      settings: run.simulation,
      origin,
    });
  } else if (data.unseen) await reconstructSeries(data.unseen.id);
}

async function exportWhatIsShown(): Promise<void> {
  const { view } = navigation;
  if (view === 'train' && runs.focused) await library.export({ id: runs.focused.folder, name: runs.focused.name });
  else if (view === 'regularizers' && library.selected) await library.export(library.selected);
  else if (view === 'reconstruct' && reconstruction.preview.operation.result) reconstruction.exporting = true;
  else shell.tell('There is nothing to export here. Open a run, a reconstruction or a regularizer.', 'accent');
}

async function toggleTraining(): Promise<void> {
  const run = runs.focused;
  // A new run starts only from its form, where its cost is in sight.
  if (!run) await (navigation.view === 'train' ? runs.start() : (navigation.view = 'train'));
  else if (run.isOurs) await runs.halt(run.folder, 'pause');
  else if (run.canResume) await runs.resume(run.folder);
}

async function stopTraining(): Promise<void> {
  if (navigation.view === 'reconstruct' && scanTraining.run?.isOurs) await scanTraining.stop();
  else if (runs.focused?.isOurs) await runs.halt(runs.focused.folder, 'stop');
}

const go = (view: ViewName) => () => (navigation.view = view);

const actions: Record<Command, () => unknown> = {
  openFolder: async () => openPaths(await shell.pick({ kind: 'folder', title: 'Open a folder' })),
  openFiles: async () => openPaths(await shell.pick({ kind: 'files', title: 'Open files' })),
  openRun: pickRun,
  export: exportWhatIsShown,
  start: go('start'),
  data: go('data'),
  train: go('train'),
  reconstruct: go('reconstruct'),
  regularizers: go('regularizers'),
  settings: go('settings'),
  toggleTheme: () => app.change({ theme: theme.name === 'dark' ? 'light' : 'dark' }),
  toggleTraining,
  stopTraining,
  help: () => (shell.showsHelp = true),
};

export function perform(command: Command): Promise<void> {
  return shell.attempt(async () => actions[command]());
}
