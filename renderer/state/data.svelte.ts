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
  readonly inspection = new Operation<ResultOf<'inspect'>>();
  readonly preview = new SourcePreview();
  readonly series = $derived(this.inspection.result?.series ?? []);

  readonly patients = $derived.by((): Patient[] => {
    const names = [...new Set(this.series.map(({ patient }) => patient))];
    const roles = new Map(choices.roles);
    const training = Math.max(names.length - Math.ceil(names.length / validationShare), 1);
    return names.map((name, index) => ({
      name,
      role: roles.get(name) ?? (index < training ? 'train' : 'validate'),
      series: this.series.filter(({ patient }) => patient === name),
    }));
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

  /** The others keep the roles that they have. */
  assign(names: readonly string[], role: Role): void {
    choices.roles = this.patients.map(({ name, role: before }) => [name, names.includes(name) ? role : before]);
  }

  /** Adds images to those that are open. Where that fails or is cancelled, what was open stays. */
  async openImages(added: readonly string[] = []): Promise<void> {
    const paths = [...new Set([...choices.paths, ...added])];
    if (paths.length === 0) return;
    const before = this.inspection.result;
    const found = await this.inspection.run(async (hooks) => {
      // New paths without an image must fail, though the old ones have some.
      if (before && added.length > 0) await call('inspect', { paths: [...added] }, hooks);
      return call('inspect', { paths }, hooks);
    });
    if (found) Object.assign(choices, { paths, revision: Date.now() });
    else if (this.inspection.failure) this.inspection.result = before;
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
