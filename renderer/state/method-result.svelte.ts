import { SvelteMap } from 'svelte/reactivity';
import type { EventOf, MethodSummary, OptionsOf, Picture, Quality } from '../../main/protocol.js';
import { isSame } from '../lib/values.js';
import { type Plane, sectionOf } from '../viewer/picture.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';

/** The training's `budget` tells a run's model from the one that it had earlier. */
export type MethodRequest = Omit<OptionsOf<'reconstructSlices'>, 'slice'> & { budget?: number };

export type Part = 'picture' | 'truth' | 'guidance';
type Pictures = Pick<Extract<EventOf<'reconstructSlices'>, { type: 'slice' }>, Part>;

/** Past this, the slices farthest from the one in view are dropped, and computed again if the user returns to them. */
const mostBytes = 600e6;

/** Lets a slider or the wheel come to rest. */
const settleMilliseconds = 200;

const withoutCentre = (request?: MethodRequest) => ({
  ...request,
  settings: { ...request?.settings, centre: undefined },
});

/** What one regularizer makes of the open source. */
export class MethodResult {
  readonly operation = new Operation<undefined>();
  readonly slices = new SvelteMap<number, Pictures>();
  /** Has every slice that was reconstructed, with its scores where there is a truth. */
  readonly scores = new SvelteMap<number, Quality | undefined>();
  summary = $state.raw<MethodSummary>();
  /** Whether `summary` answers the present request, and not an earlier one. */
  settled = $state(false);
  /** To look at meanwhile: the slice as it was before the options changed, and then the solver's image so far. */
  interim = $state.raw<{ slice: number; picture: Picture; isEarlier: boolean }>();
  request = $state.raw<MethodRequest>();
  /** The noise and the intensity do not depend on the centre, so a fit outlasts a move of it. */
  private keptFit?: MethodSummary;
  private inView = 0;
  private computing?: number | 'all';

  /** Computes what is missing of one slice, or of the whole stack. */
  need(request: MethodRequest, slice: number, slices: number, wholeStack: boolean): void {
    this.inView = slice;
    if (!isSame(request, this.request)) this.turnTo(request);
    const missing = wholeStack && this.scores.size < slices ? 'all' : this.slices.has(slice) ? undefined : slice;
    if (this.operation.failure || (this.operation.busy && this.computing === missing)) return;
    this.computing = missing;
    if (missing === undefined) return this.operation.cancel();
    void this.operation.run(async (hooks) => {
      const onEvent = (event: EventOf<'reconstructSlices'>) => {
        if (!hooks.signal.aborted) this.receive(event);
        hooks.onEvent(event);
      };
      const fit = this.keptFit && { weight: this.keptFit.gamma, intensity: this.keptFit.intensity };
      const options = { ...request, ...fit, slice: missing === 'all' ? undefined : missing, watched: slice };
      await call('reconstructSlices', options, { ...hooks, onEvent });
      return undefined;
    }, settleMilliseconds);
  }

  /** The means over all slices, once all are there. */
  meanQuality(slices: number): Quality | undefined {
    const all = [...this.scores.values()].filter((quality) => quality !== undefined);
    const mean = (metric: keyof Quality) => all.reduce((total, quality) => total + quality[metric], 0) / slices;
    return all.length === slices ? { psnr: mean('psnr'), ssim: mean('ssim') } : undefined;
  }

  /** A slice, or a section of a stack of `slices` once they are all there. */
  pictureAt(part: Part, plane: Plane, position: number, slices: number): Picture | undefined {
    if (plane === 'axial') return this.slices.get(position)?.[part];
    if (this.slices.size < slices) return undefined;
    const stack = Array.from({ length: slices }, (_, slice) => this.slices.get(slice)?.[part] ?? []).flat();
    return stack.length === slices ? sectionOf(stack, plane, position) : undefined;
  }

  /** Whether slices had to be dropped. */
  get overflows(): boolean {
    return this.slices.size < this.scores.size;
  }

  /** Everything is computed again, the fit too. */
  forget(): void {
    [this.settled, this.keptFit] = [false, undefined];
    this.operation.clear();
    this.slices.clear();
    this.scores.clear();
  }

  private turnTo(request: MethodRequest): void {
    const picture = this.slices.get(this.inView)?.picture;
    const earlier = picture ? { slice: this.inView, picture } : this.interim;
    const sameSource = isSame(request.source, this.request?.source);
    const isFitted = this.settled && this.summary?.weight === 'auto';
    const onlyCentre = isSame(...([request, this.request].map(withoutCentre) as [object, object]));
    const fit = onlyCentre ? (this.keptFit ?? (isFitted ? this.summary : undefined)) : undefined;
    this.interim = sameSource && earlier ? { ...earlier, isEarlier: true } : undefined;
    if (!sameSource) this.summary = undefined;
    this.forget();
    [this.request, this.keptFit] = [request, fit];
  }

  private receive(event: EventOf<'reconstructSlices'>): void {
    if (event.type === 'method') [this.summary, this.settled] = [this.keptFit ?? event.summary, true];
    if (event.type === 'draft') this.interim = { slice: event.slice, picture: event.picture, isEarlier: false };
    if (event.type !== 'slice') return;
    const { slice, quality, picture, truth, guidance } = event;
    this.scores.set(slice, quality);
    this.slices.set(slice, { picture, truth, guidance });
    if (this.slices.size * picture.data.byteLength * ((truth ?? guidance) ? 2 : 1) <= mostBytes) return;
    const distance = (other: number) => Math.abs(other - this.inView);
    this.slices.delete([...this.slices.keys()].reduce((a, b) => (distance(b) > distance(a) ? b : a)));
  }
}
