/** The scan that is open in the Reconstruct view, and what the chosen regularizers make of it. */
import { untrack } from 'svelte';
import { failureOf, type OptionsOf, type ResultOf, type Subject } from '../../main/protocol.js';
import { offerFor } from '../lib/offer.js';
import { changed, isSame, type Values } from '../lib/values.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { library } from './library.svelte.js';
import { type MethodRequest, MethodResult } from './method-result.svelte.js';
import { Operation, type OperationHooks } from './operation.svelte.js';
import { remembered } from './remembered.svelte.js';
import { navigation } from './shell.svelte.js';
import { SourcePreview, type SourceRequest } from './source-preview.svelte.js';

/** A regularizer to compare. Without a weight, the engine chooses between the trained and an automatic one. */
export type Chosen = { id: string } & Pick<OptionsOf<'reconstructSlices'>, 'weight' | 'intensity'>;

/** All that belongs to one source. Opening another starts it afresh. */
const nothingOpen = () => ({
  paths: [] as string[],
  /** Images are scanned by simulation. */
  kind: 'scan' as 'scan' | 'images',
  /** A bare array may be either. */
  isArray: false,
  series: '',
  revision: 0,
  settings: {} as Values,
  /** Where the settings came from, unless from the user's hand. */
  origin: '',
  method: {} as Values,
  wholeStack: false,
  showsSinogram: false,
  /** The run that was started on this scan. `shownAt` is when it had last saved, once its end has been shown. */
  training: null as { folder: string; start: string; shownAt?: number } | null,
});

type Opened = ReturnType<typeof nothingOpen>;

export const choices = remembered('reconstruct', {
  ...nothingOpen(),
  /** The tick on whichever regularizer is offered for the scan, with any weight that it was given. Null once it is taken off. */
  offered: {} as Partial<Chosen> | null,
  /** The other ticks, which stay on their regularizers from scan to scan. */
  ticked: [] as Chosen[],
  /** The regularizer whose difference is shown, and which is exported. */
  focus: '',
  showsDifference: true,
  showsGuidance: true,
  /** Whether the settings hold guesses that the user has yet to accept. */
  hasGuesses: false,
});
// A reload closes the questions, and must not accept their guesses.
if (choices.hasGuesses) choices.settings = {};

interface Session {
  readonly choices: typeof choices;
  readonly inspection?: ResultOf<'inspect'>;
  readonly results: Map<string, MethodResult>;
}

class Reconstruction {
  readonly preview = new SourcePreview();
  /** Trying whether a source can be read. What is open stays meanwhile, and if it cannot. */
  readonly opening = new Operation<Pick<Session, 'inspection'> & { opened: Opened }>();
  exporting = $state(false);
  /** What was open before, with its results. */
  previous = $state.raw<Session>();
  /** The scans of a folder that holds several, while the user has yet to choose. */
  candidates = $state.raw<ResultOf<'inspect'>['scans']>([]);
  private inspection = $state.raw<ResultOf<'inspect'>>();
  private results = $state.raw(new Map<string, MethodResult>());

  readonly request = $derived.by((): SourceRequest | undefined => {
    const { paths, kind, settings, revision } = choices;
    if (paths.length === 0) return undefined;
    if (kind === 'scan') return { source: { scan: paths[0] }, settings, revision };
    const series = this.series?.id;
    return series ? { source: { images: paths, series }, settings, revision } : undefined;
  });

  readonly allSeries = $derived(this.inspection?.series ?? []);
  readonly series = $derived(
    this.allSeries.find(({ id }) => id === choices.series) ??
      this.allSeries.find(({ dose }) => dose !== 'quarter') ??
      this.allSeries.at(0),
  );

  /** A section needs every slice. */
  readonly wholeStack = $derived(choices.wholeStack || this.preview.view.plane !== 'axial');

  /** The built-in regularizer for what the scan shows. Undefined until the scan has been read. */
  readonly offer = $derived.by(() => {
    const shown = this.preview.operation.result;
    const offer = shown && offerFor(shown, choices.kind === 'images', choices.method.subject as Subject | undefined);
    return offer && { ...offer, id: app.engine.bestFor[offer.subject] };
  });

  readonly chosen = $derived.by((): Chosen[] => {
    const [{ offered, ticked }, id] = [choices, this.offer?.id];
    if (!id || !offered || ticked.some((chosen) => chosen.id === id)) return ticked;
    return [{ ...(offered.id === id && offered), id }, ...ticked];
  });

  /** FBP first, then each chosen regularizer that exists. */
  readonly methods = $derived.by(() => {
    const directName = choices.settings.task === 'denoise' ? 'Noisy' : 'FBP';
    const regularizers = this.chosen.flatMap((chosen) => {
      const entry = library.entries.find(({ id }) => id === chosen.id);
      if (!entry?.details) return [];
      const namesake = library.entries.some(({ id, name }) => name === entry.name && id !== entry.id);
      const name = namesake && entry.origin !== 'built-in' ? `${entry.name} (${entry.origin})` : entry.name;
      const { hasWeight = false, isGuided = false, file } = app.methodOf(entry.details.model) ?? {};
      return [{ chosen, name, hasWeight, isGuided, file, budget: entry.details.outcome?.budget }];
    });
    const direct = { chosen: { id: 'fbp' } as Chosen, name: directName, hasWeight: false, isGuided: false };
    return [{ ...direct, file: undefined, budget: undefined }, ...regularizers].map(({ chosen, budget, ...method }) => {
      const { id, ...weight } = chosen;
      const options = {
        regularizer: id,
        budget,
        ...weight,
        ...changed({}, $state.snapshot(choices.method)),
        ...app.compute,
      };
      const request: MethodRequest | undefined = this.request && { ...$state.snapshot(this.request), ...options };
      const result = this.resultOf(id);
      return {
        ...method,
        id,
        request,
        result,
        /** Whether the result belongs to the source and the options as they are set. */
        get isCurrent() {
          return isSame(result.request, request);
        },
      };
    });
  });

  readonly focused = $derived(
    this.methods.find(({ id }) => id === choices.focus) ?? this.methods[this.methods.length - 1],
  );

  private resultOf(id: string): MethodResult {
    const result = this.results.get(id) ?? new MethodResult();
    this.results.set(id, result);
    return result;
  }

  /** A scan without `settings` gets the answers that it was last read with. */
  async open(paths: string[], kind: Opened['kind'], given: Partial<Opened> = {}): Promise<void> {
    navigation.view = 'reconstruct';
    this.candidates = [];
    const fresh = { ...nothingOpen(), paths, kind, showsSinogram: kind === 'scan', revision: Date.now() };
    const found = await this.opening.run((hooks) => this.examine($state.snapshot({ ...fresh, ...given }), hooks));
    if (!found) return;
    const { opened, inspection } = found;
    if (inspection?.series.length === 0) {
      if (inspection.scans.length === 1) return this.open([inspection.scans[0].path], 'scan');
      this.candidates = inspection.scans;
      return;
    }
    const unweighted = { offered: choices.offered && {}, ticked: choices.ticked.map(({ id }) => ({ id })) };
    this.turnTo({ choices: { ...$state.snapshot(choices), ...opened, ...unweighted }, inspection, results: new Map() });
  }

  goBack(): void {
    if (this.previous) this.turnTo(this.previous);
  }

  /** After a reload, or when the files may have changed. */
  async reread(): Promise<void> {
    const { paths, kind } = choices;
    if (kind === 'images' && paths.length > 0) this.inspection = await call('inspect', { paths });
    choices.revision = Date.now();
  }

  choose(id: string, wanted: boolean): void {
    choices.ticked = choices.ticked.filter((chosen) => chosen.id !== id);
    if (id === this.offer?.id) choices.offered = wanted ? {} : null;
    else if (wanted) choices.ticked.push({ id });
    if (wanted) choices.focus = id;
    this.resultOf(id).forget();
  }

  /** Ticks both, and leaves out the panes that would stand between their pictures or crowd them. */
  showBeside(first: string, second: string): void {
    if (!this.chosen.some(({ id }) => id === first)) this.choose(first, true);
    this.choose(second, false);
    // The one that is offered has no place among the ticks, and stands before them all.
    choices.ticked.splice(choices.ticked.findIndex(({ id }) => id === first) + 1, 0, { id: second });
    Object.assign(choices, { focus: second, showsSinogram: false, showsGuidance: false, showsDifference: false });
  }

  weigh(weighted: Chosen): void {
    const index = choices.ticked.findIndex(({ id }) => id === weighted.id);
    if (index < 0) choices.offered = weighted;
    else choices.ticked[index] = weighted;
    if (weighted.weight === 'auto') this.resultOf(weighted.id).forget();
  }

  /** Call it from an effect. Regularizers start only on a source that has been previewed as it now is. */
  compute(): void {
    const { slice, operation } = this.preview;
    const ready = this.request && this.preview.hasRead(this.request);
    choices.hasGuesses = this.preview.asking.isOpen;
    const { wholeStack } = this;
    const slices = operation.result?.slices ?? 1;
    // A regularizer that is no longer offered must not keep the others waiting.
    for (const [id, { operation }] of this.results)
      if (!this.methods.some((method) => method.id === id)) untrack(() => operation.cancel());
    for (const { request, result } of this.methods) {
      // A result that is forgotten, or a failure that is cleared, is a request to try again.
      void [result.settled, result.operation.failure];
      untrack(() => (ready && request ? result.need(request, slice, slices, wholeStack) : result.operation.cancel()));
    }
  }

  private async examine(opened: Opened, hooks: OperationHooks) {
    const { paths, kind, revision } = opened;
    if (kind === 'images') {
      const inspection = await call('inspect', { paths }, hooks);
      if (inspection.series.length + inspection.scans.length > 0) return { opened, inspection };
      throw new Error(`${paths.join(', ')} holds no scan and no image.`);
    }
    const recalled = opened.origin ? {} : await call('recallScan', { path: paths[0] });
    const attempt = async (change: Partial<Opened>) => {
      const { settings } = { ...opened, ...change };
      await call('previewSource', { source: { scan: paths[0] }, settings, revision, ...app.compute }, hooks).catch(
        (error: unknown) => failureOf(error).question ?? Promise.reject(error),
      );
      return { opened: { ...opened, ...change } };
    };
    if (Object.keys(recalled).length === 0) return attempt({});
    // The file may have been replaced by one that the old answers do not fit.
    return attempt({ settings: recalled, origin: 'Read with your earlier answers for this file.' }).catch(() =>
      attempt({}),
    );
  }

  private turnTo(session: Session): void {
    for (const result of this.results.values()) result.operation.cancel();
    const { inspection, results } = this;
    // A scan whose questions are still open holds no work.
    if (this.request && !this.preview.asking.isOpen)
      this.previous = { choices: $state.snapshot(choices), inspection, results };
    else if (this.previous === session) this.previous = undefined;
    this.preview.close();
    Object.assign(choices, session.choices);
    [this.inspection, this.results] = [session.inspection, session.results];
    if (choices.origin && this.request) this.preview.takeAsRemembered(this.request);
  }
}

export const reconstruction = new Reconstruction();
