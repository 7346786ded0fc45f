/** The scan that is open in the Reconstruct view, and what the chosen regularizers make of it. */
import { untrack } from 'svelte';
import type { OptionsOf, ResultOf } from '../../main/protocol.js';
import type { Values } from '../components/OptionField.svelte';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { choices as dataChoices } from './data.svelte.js';
import { library } from './library.svelte.js';
import { MethodResult } from './method-result.svelte.js';
import { Operation } from './operation.svelte.js';
import { remembered } from './remembered.svelte.js';
import { navigation } from './shell.svelte.js';
import { SourcePreview, type SourceRequest } from './source-preview.svelte.js';

/** A regularizer to compare. Without a weight, the engine chooses between the trained and an automatic one. */
export type Chosen = { id: string } & Pick<OptionsOf<'reconstructSlices'>, 'weight' | 'intensity'>;

export const choices = remembered('reconstruct', {
  paths: [] as string[],
  /** Images are scanned by simulation. */
  kind: 'scan' as 'scan' | 'images',
  /** A bare array may be either. */
  isArray: false,
  series: '',
  revision: 0,
  settings: {} as Values,
  chosen: [{ id: 'foe' }] as Chosen[],
  method: {} as Values,
  wholeStack: false,
  /** The regularizer whose difference is shown, and which is exported. */
  focus: '',
  showsSinogram: false,
  showsDifference: true,
});

class Reconstruction {
  readonly preview = new SourcePreview();
  readonly inspection = new Operation<ResultOf<'inspect'>>();
  exporting = $state(false);
  private readonly results = new Map<string, MethodResult>();

  readonly request = $derived.by((): SourceRequest | undefined => {
    const { paths, kind, settings, revision } = choices;
    if (paths.length === 0) return undefined;
    if (kind === 'scan') return { source: { scan: paths[0] }, settings, revision };
    const series = this.series?.id;
    return series ? { source: { images: paths, series }, settings, revision } : undefined;
  });

  readonly allSeries = $derived(this.inspection.result?.series ?? []);
  readonly series = $derived(
    this.allSeries.find(({ id }) => id === choices.series) ??
      this.allSeries.find(({ dose }) => dose !== 'quarter') ??
      this.allSeries.at(0),
  );

  /** FBP first, then each chosen regularizer that exists. */
  readonly methods = $derived.by(() => {
    const directName = choices.settings.task === 'denoise' ? 'Noisy' : 'FBP';
    const regularizers = choices.chosen.flatMap((chosen) => {
      const entry = library.entries.find(({ id, details }) => id === chosen.id && details);
      const namesake = library.entries.some(({ id, name }) => name === entry?.name && id !== entry.id);
      const name = namesake && entry?.origin !== 'built-in' ? `${entry?.name} (${entry?.origin})` : entry?.name;
      return name ? [{ chosen, name, budget: entry?.details?.outcome?.budget }] : [];
    });
    const all = [{ chosen: { id: 'fbp' } as Chosen, name: directName, budget: undefined }, ...regularizers];
    return all.map((method) => ({ ...method, id: method.chosen.id, result: this.resultOf(method.chosen.id) }));
  });

  readonly focused = $derived(
    this.methods.find(({ id }) => id === choices.focus) ?? this.methods[this.methods.length - 1],
  );

  private resultOf(id: string): MethodResult {
    const result = this.results.get(id) ?? new MethodResult();
    this.results.set(id, result);
    return result;
  }

  /** Images start with the simulation of the Data view, which is the one that was trained for. */
  open(paths: string[], kind: 'scan' | 'images', { isArray = false, series = '', settings = {} as Values } = {}): void {
    const given = kind === 'images' ? dataChoices.simulation : settings;
    Object.assign(choices, { paths, kind, isArray, series, settings: { ...given }, wholeStack: false });
    choices.showsSinogram = kind === 'scan';
    choices.chosen = choices.chosen.map(({ id }) => ({ id }));
    navigation.view = 'reconstruct';
    this.inspection.clear();
    this.reread();
  }

  reread(): void {
    choices.revision = Date.now();
    const { paths, kind } = choices;
    if (kind === 'images') void this.inspection.run((hooks) => call('inspect', { paths }, hooks));
  }

  choose(id: string, wanted: boolean): void {
    const others = choices.chosen.filter((chosen) => chosen.id !== id);
    choices.chosen = wanted ? [...others, { id }] : others;
    if (wanted) choices.focus = id;
    this.resultOf(id).forget();
  }

  /** Whether a result belongs to the source as it is now set. */
  isCurrent({ request }: MethodResult): boolean {
    const { source, settings, revision } = request ?? {};
    return JSON.stringify({ source, settings, revision }) === JSON.stringify(this.request);
  }

  /** Call it from an effect. Regularizers start only on a source that has been previewed as it now is. */
  compute(): void {
    const { answered, operation, slice } = this.preview;
    const slices = operation.result?.slices;
    const ready = slices && answered && JSON.stringify(answered) === JSON.stringify(this.request);
    for (const { chosen, budget, result } of this.methods) {
      const { id: regularizer, ...weight } = chosen;
      const own = { regularizer, budget, ...weight, ...$state.snapshot(choices.method), ...app.compute };
      const { wholeStack } = choices;
      // A failure that is cleared is a request to try again.
      void result.operation.failure;
      untrack(() =>
        ready ? result.need({ ...answered, ...own }, slice, slices, wholeStack) : result.operation.cancel(),
      );
    }
  }
}

export const reconstruction = new Reconstruction();
