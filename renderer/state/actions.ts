/** What the user can ask for from more than one place: a button, a menu, a key or a drop. */
import type { Command } from '../../main/protocol.js';
import { theme } from '../lib/theme.svelte.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { choices as dataChoices, data } from './data.svelte.js';
import { library } from './library.svelte.js';
import { reconstruction } from './reconstruction.svelte.js';
import { runs } from './runs.svelte.js';
import { navigation, shell, type ViewName } from './shell.svelte.js';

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

  const expectsScans = view === 'reconstruct' || (view === 'data' && dataChoices.mode === 'scans');
  const [scans, images] = expectsScans ? [of('scan', 'array'), of('images')] : [of('scan'), of('array', 'images')];
  if (scans.length > 0) {
    if (view === 'data') data.openScans(scans);
    else reconstruction.open([scans[0]], 'scan', { isArray: of('array').includes(scans[0]) });
  } else if (images.length > 0 && view === 'reconstruct') reconstruction.open(images, 'images');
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

/** Opens generated phantoms as any data would be, and trains on them. */
export async function tryDemo(): Promise<void> {
  const { training, validation, unseen, simulation } = await call('prepareDemo', {
    parent: app.preferences.runsFolder,
  });
  data.close();
  dataChoices.simulation = { ...simulation };
  await data.openImages([training, validation, unseen]);
  if (data.inspection.failure) throw new Error(data.inspection.failure.message);
  data.assign('train', training);
  data.assign('validate', validation);
  data.assign('neither', unseen);
  await runs.start('demo', { ...data.trainOptions, steps: demoSteps, ...app.compute });
}

/** Opens Reconstruct with this regularizer, and if nothing is open there, on images that it has not seen. */
export function reconstructWith(id: string): void {
  reconstruction.choose(id, true);
  const unseen = [...data.seriesFor('neither'), ...data.seriesFor('validate')].at(0);
  if (!reconstruction.request && unseen) reconstruction.open([...dataChoices.paths], 'images', { series: unseen.id });
  navigation.view = 'reconstruct';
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
  stopTraining: () => runs.focused?.isOurs && runs.halt(runs.focused.folder, 'stop'),
  help: () => (shell.showsHelp = true),
};

export function perform(command: Command): Promise<void> {
  return shell.attempt(async () => actions[command]());
}
