import type { OptionsOf, Preview } from '../../main/protocol.js';
import { View } from '../viewer/view.svelte.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';

export type SourceRequest = Pick<OptionsOf<'previewSource'>, 'source' | 'settings' | 'revision'>;

/** A preview in hand gets this long to finish before a newer one replaces it, so that a drag shows its way. */
const graceMilliseconds = 600;

/** The live sinogram and FBP of a source, and the viewer's place in it. */
export class SourcePreview {
  readonly operation = new Operation<Preview>();
  readonly view = new View();
  /** The request that the operation's result or failure answers. */
  answered = $state.raw<SourceRequest>();
  /** Undefined until the user leaves the middle slice. */
  private wantedSlice = $state<number>();
  private source = '';
  private asked = '';
  private inHand: Promise<unknown> = Promise.resolve();

  get slice(): number {
    const { slice = 0, slices = 1 } = this.operation.result ?? {};
    return Math.min(this.wantedSlice ?? slice, slices - 1);
  }

  set slice(slice: number) {
    this.wantedSlice = slice;
  }

  /** Call it from an effect: it follows the request, the slice and the settings. */
  show(request: SourceRequest, filter?: OptionsOf<'previewSource'>['filter']): void {
    if (this.source !== JSON.stringify(request.source)) {
      this.source = JSON.stringify(request.source);
      this.wantedSlice = undefined;
      this.operation.clear();
      this.view.reset();
    }
    const plain = $state.snapshot(request);
    const options = { ...plain, filter, slice: this.wantedSlice, ...app.compute };
    const key = JSON.stringify(options);
    if (key === this.asked) return;
    this.asked = key;
    void Promise.race([this.inHand, new Promise((resolve) => setTimeout(resolve, graceMilliseconds))]).then(() => {
      if (key !== this.asked) return;
      this.inHand = this.operation.run(async (hooks) => {
        const preview = await call('previewSource', options, hooks);
        this.answered = plain;
        return preview;
      });
    });
  }
}
