/** The data to train on: images with a simulated scan, or measured scans with their references. */
import type { ResultOf, SeriesSummary } from '../../main/protocol.js';
import { type Group, groupsOf } from '../lib/series.js';
import { changed, type Values } from '../lib/values.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';
import { remembered } from './remembered.svelte.js';
import { SourcePreview } from './source-preview.svelte.js';

export type Role = 'train' | 'validate' | 'neither';

/** Settings belong to their data, and go when it goes. */
const noImages = () => ({
  paths: [] as string[],
  /** By group. As pairs, since a patient may be called anything, even `__proto__`. */
  roles: [] as [group: string, role: Role][],
  /** By the series' ids, where the user has decided. */
  ticks: {} as Partial<Record<string, boolean>>,
  removed: [] as string[],
  simulation: {} as Values,
  training: {} as Values,
});
const noScans = () => ({
  scans: [] as { path: string; reference?: string }[],
  scanSettings: {} as Values,
  training: {} as Values,
});

export const choices = remembered('data', {
  mode: 'images' as 'images' | 'scans',
  revision: 0,
  selected: '',
  ...noImages(),
  ...noScans(),
});

/** One group in so many, counted from the last, validates until the user says otherwise. */
const validationShare = 5;

const liesIn = (path: string) => (series: SeriesSummary) =>
  series.path === path || (series.path.startsWith(path) && /[\\/]/.test(series.path[path.length]));

class Data {
  readonly inspection = new Operation<ResultOf<'inspect'> | undefined>();
  readonly preview = new SourcePreview();

  readonly series = $derived.by(() => {
    const removed = new Set(choices.removed);
    return this.inspection.result?.series.filter(({ id }) => !removed.has(id)) ?? [];
  });

  readonly groups = $derived.by((): (Group & { role: Role })[] => {
    const groups = groupsOf(this.series);
    const roles = new Map(choices.roles);
    const training = Math.max(groups.length - Math.ceil(groups.length / validationShare), 1);
    return groups.map((group, index) => ({
      ...group,
      role: roles.get(group.key) ?? (index < training ? 'train' : 'validate'),
    }));
  });

  /** The part of `train`'s options that says what to learn from. Undefined while there is nothing. */
  readonly trainOptions = $derived.by(() => {
    const { mode, paths, simulation, scans, scanSettings } = $state.snapshot(choices);
    if (mode === 'scans') {
      const { keepViews, ...scan } = scanSettings;
      const references = scans.flatMap(({ reference }) => reference ?? []);
      const isSettled = scans.length > 0 && !this.preview.asking.isOpen;
      return isSettled ? { scans: scans.map(({ path }) => path), references, keepViews, scan } : undefined;
    }
    const [series, validateSeries] = (['train', 'validate'] as const).map((role) =>
      this.seriesFor(role).map(({ id }) => id),
    );
    if (series.length === 0) return undefined;
    return {
      images: paths,
      series,
      ...(validateSeries.length > 0 && { validate: paths, validateSeries }),
      ...simulation,
    };
  });

  /** A series that the training does not see, if there is one. */
  readonly unseen = $derived([...this.seriesFor('neither'), ...this.seriesFor('validate')].at(0));

  /** A quarter-dose series is too noisy to be a ground truth. */
  isUsed({ id, dose }: SeriesSummary): boolean {
    return choices.ticks[id] ?? dose !== 'quarter';
  }

  seriesFor(role: Role): SeriesSummary[] {
    const assigned = this.groups.filter((group) => group.role === role).flatMap(({ series }) => series);
    return assigned.filter((series) => this.isUsed(series));
  }

  /** Without a `group`, all of them. The others keep the roles that they have. */
  assign(role: Role, group?: string): void {
    choices.roles = this.groups.map(({ key, role: before }) => [key, key === (group ?? key) ? role : before]);
  }

  /**
   * Adds the images in some files and folders to those that are open, and returns all that these paths hold.
   * Where that fails or is cancelled, what was open stays.
   */
  async openImages(added: string[]): Promise<ResultOf<'inspect'> | undefined> {
    const before = this.inspection.result;
    const paths = [...new Set([...choices.paths, ...added])];
    let found: ResultOf<'inspect'> | undefined;
    const all = await this.inspection.run(async (hooks) => {
      found = await call('inspect', { paths: added }, hooks);
      if (found.series.length === 0) return before;
      return paths.length === added.length ? found : call('inspect', { paths }, hooks);
    });
    if (this.inspection.failure) this.inspection.result = before;
    else if (all && all !== before) {
      const removed = choices.removed.filter((id) => !found?.series.some((series) => series.id === id));
      Object.assign(choices, { paths, removed, revision: Date.now() });
    }
    return found;
  }

  /** After a reload. Files that have gone since are forgotten. */
  async reopen(): Promise<void> {
    const [paths, { removed }] = [choices.paths.splice(0), choices];
    if (paths.length === 0) return;
    await this.openImages(paths);
    if (this.series.length > 0) choices.removed = removed;
    else Object.assign(choices, noImages());
  }

  /** The files stay where they are, and the other groups keep their roles. */
  remove(series: readonly SeriesSummary[]): void {
    choices.roles = this.groups.map(({ key, role }) => [key, role]);
    choices.removed = [...choices.removed, ...series.map(({ id }) => id)];
    choices.paths = choices.paths.filter((path) => !series.some(liesIn(path)) || this.series.some(liesIn(path)));
    if (this.series.length === 0) this.close('images');
  }

  /** The first scan brings the answers that it was last read with, but for those that hold for one scan alone. */
  async openScans(paths: readonly string[]): Promise<void> {
    const before = choices.scans.length;
    if (before === 0)
      choices.scanSettings = changed(await call('recallScan', { path: paths[0] }), { slices: undefined, z: undefined });
    const added = paths.filter((path) => !choices.scans.some((scan) => scan.path === path));
    choices.scans.push(...added.map((path) => ({ path })));
    if (before <= 1 && choices.scans.length > 1)
      choices.scanSettings = changed(choices.scanSettings, { centre: undefined });
    Object.assign(choices, { mode: 'scans', selected: paths[0], revision: Date.now() });
  }

  removeScan(path: string): void {
    choices.scans = choices.scans.filter((scan) => scan.path !== path);
    if (choices.scans.length === 0) this.close('scans');
  }

  close(mode = choices.mode): void {
    if (mode === 'images') this.inspection.clear();
    Object.assign(choices, mode === 'images' ? noImages() : noScans());
    this.preview.close();
  }
}

export const data = new Data();
