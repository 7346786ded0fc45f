import { SvelteMap } from 'svelte/reactivity';
import type { EventOf, MethodSummary, OptionsOf, Picture, Quality } from '../../main/protocol.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';

/** The training's `budget` tells a run's model from the one that it had earlier. */
export type MethodRequest = Omit<OptionsOf<'reconstructSlices'>, 'slice'> & { budget?: number };

/** Past this, the slices farthest from the one in view are dropped, and computed again if the user returns to them. */
const mostBytes = 300e6;

/** Lets a slider or the wheel come to rest. */
const settleMilliseconds = 200;

/** What one regularizer makes of the open source. */
export class MethodResult {
  readonly operation = new Operation<undefined>();
  readonly pictures = new SvelteMap<number, Picture>();
  /** Has every slice that was reconstructed, with its scores where there is a truth. */
  readonly scores = new SvelteMap<number, Quality | undefined>();
  summary = $state.raw<MethodSummary>();
  /** Whether `summary` answers the present request, and not an earlier one. */
  settled = false;
  /** The slice as it was before the options changed, to look at while the new one is computed. */
  outdated = $state.raw<{ slice: number; picture: Picture }>();
  request = $state.raw<MethodRequest>();
  private inView = 0;
  private computing?: number | 'all';

  /** Computes what is missing of one slice, or of the whole stack. */
  need(request: MethodRequest, slice: number, slices: number, wholeStack: boolean): void {
    this.inView = slice;
    if (JSON.stringify(request) !== JSON.stringify(this.request)) {
      const picture = this.pictures.get(slice);
      const sameSource = JSON.stringify(request.source) === JSON.stringify(this.request?.source);
      this.outdated = sameSource ? (picture ? { slice, picture } : this.outdated) : undefined;
      if (!sameSource) this.summary = undefined;
      this.forget();
      this.request = request;
    }
    const missing = wholeStack && this.scores.size < slices ? 'all' : this.pictures.has(slice) ? undefined : slice;
    if (this.operation.failure || (this.operation.busy && this.computing === missing)) return;
    this.computing = missing;
    if (missing === undefined) return this.operation.cancel();
    void this.operation.run(async (hooks) => {
      const onEvent = (event: EventOf<'reconstructSlices'>) => {
        if (!hooks.signal.aborted) this.receive(event);
        hooks.onEvent(event);
      };
      const options = { ...request, slice: missing === 'all' ? undefined : missing };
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

  forget(): void {
    this.settled = false;
    this.operation.clear();
    this.pictures.clear();
    this.scores.clear();
  }

  private receive(event: EventOf<'reconstructSlices'>): void {
    if (event.type === 'method') [this.summary, this.settled] = [event.summary, true];
    if (event.type !== 'slice') return;
    this.scores.set(event.slice, event.quality);
    this.pictures.set(event.slice, event.picture);
    if (this.pictures.size * event.picture.data.byteLength <= mostBytes) return;
    const distance = (slice: number) => Math.abs(slice - this.inView);
    this.pictures.delete([...this.pictures.keys()].reduce((a, b) => (distance(b) > distance(a) ? b : a)));
  }
}
