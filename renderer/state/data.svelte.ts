/** The data to train on: images with a simulated scan, or measured scans with their references. */
import type { ResultOf, SeriesSummary } from '../../main/protocol.js';
import type { Values } from '../components/OptionField.svelte';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';
import { remembered } from './remembered.svelte.js';
import { SourcePreview } from './source-preview.svelte.js';

export type Role = 'train' | 'validate' | 'neither';

const nothingOpen = () => ({
  mode: 'images' as 'images' | 'scans',
  paths: [] as string[],
  revision: 0,
  /** As pairs, since a patient may be called anything, even `__proto__`. */
  roles: [] as [patient: string, role: Role][],
  /** Ids of series. */
  excluded: [] as string[],
  selected: '',
  simulation: {} as Values,
  scans: [] as { path: string; reference?: string }[],
  scanSettings: {} as Values,
});

export const choices = remembered('data', nothingOpen());

export interface Patient {
  readonly name: string;
  readonly role: Role;
  readonly series: SeriesSummary[];
}

/** One patient in so many, counted from the last, validates until the user says otherwise. */
const validationShare = 5;

class Data {
  readonly inspection = new Operation<ResultOf<'inspect'> | undefined>();
  readonly preview = new SourcePreview();
  readonly series = $derived(this.inspection.result?.series ?? []);

  readonly patients = $derived.by((): Patient[] => {
    const seriesOf = new Map(this.series.map(({ patient }) => [patient, [] as SeriesSummary[]]));
    for (const series of this.series) seriesOf.get(series.patient)?.push(series);
    const roles = new Map(choices.roles);
    const training = Math.max(seriesOf.size - Math.ceil(seriesOf.size / validationShare), 1);
    return [...seriesOf].map(([name, series], index) => {
      return { name, series, role: roles.get(name) ?? (index < training ? 'train' : 'validate') };
    });
  });

  /** The part of `train`'s options that says what to learn from. Undefined while there is nothing. */
  readonly trainOptions = $derived.by(() => {
    const { mode, paths, simulation, scans, scanSettings } = $state.snapshot(choices);
    if (mode === 'scans') {
      const { keepViews, ...scan } = scanSettings;
      const references = scans.flatMap(({ reference }) => reference ?? []);
      return scans.length > 0 ? { scans: scans.map(({ path }) => path), references, keepViews, scan } : undefined;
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

  seriesFor(role: Role): SeriesSummary[] {
    const assigned = this.patients.filter((patient) => patient.role === role).flatMap(({ series }) => series);
    return assigned.filter(({ id }) => !choices.excluded.includes(id));
  }

  /** Without a `patient`, all of them. The others keep the roles that they have. */
  assign(role: Role, patient?: string): void {
    choices.roles = this.patients.map(({ name, role: before }) => [name, name === (patient ?? name) ? role : before]);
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
    else if (all && all !== before) Object.assign(choices, { paths, revision: Date.now() });
    return found;
  }

  /** After a reload. Files that have gone since are forgotten. */
  async reopen(): Promise<void> {
    const paths = choices.paths.splice(0);
    if (paths.length > 0) await this.openImages(paths);
  }

  openScans(paths: readonly string[]): void {
    const added = paths.filter((path) => !choices.scans.some((scan) => scan.path === path));
    choices.scans.push(...added.map((path) => ({ path })));
    Object.assign(choices, { mode: 'scans', selected: paths[0], revision: Date.now() });
  }

  close(): void {
    this.inspection.clear();
    Object.assign(choices, nothingOpen());
  }
}

export const data = new Data();
