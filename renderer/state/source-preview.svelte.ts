import { untrack } from 'svelte';
import type { KnownScan, OptionsOf, Preview } from '../../main/protocol.js';
import { changed, isSame, type Values } from '../lib/values.js';
import { View } from '../viewer/view.svelte.js';
import { app } from './app.svelte.js';
import { Asking } from './asking.svelte.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';
import { shell } from './shell.svelte.js';
import { Trial } from './trial.svelte.js';

export type SourceRequest = Pick<OptionsOf<'previewSource'>, 'source' | 'revision'> & { settings: Values };

type Options = OptionsOf<'previewSource'> & SourceRequest;

function knownScanOf({ source, settings }: SourceRequest): KnownScan | undefined {
  return 'scan' in source ? { path: source.scan, answers: changed({}, settings) as KnownScan['answers'] } : undefined;
}

/** A preview in hand gets this long to finish before a newer one replaces it, so that a drag shows its way. */
const graceMilliseconds = 600;

/** The live sinogram and FBP of a source, and the viewer's place in it. */
export class SourcePreview {
  readonly operation = new Operation<Preview>();
  readonly view = new View();
  readonly asking = new Asking();
  readonly trial = new Trial();
  /** What is wanted, and what the operation's result or failure answers. */
  asked = $state.raw<Options>();
  private answered = $state.raw<Options>();
  /** Undefined until the user leaves the middle. */
  private wantedSlice = $state<number>();
  private wantedCut = $state<number>();
  private remembered?: KnownScan;
  private inHand: Promise<unknown> = Promise.resolve();

  /** Whether the result or the failure is that of the present settings and slice. */
  readonly isCurrent = $derived(this.asked !== undefined && this.answered === this.asked);

  /** False until it is known whether the source leaves a question open. */
  readonly isKnown = $derived(this.answered !== undefined);

  get slice(): number {
    const { slice = 0, slices = 1 } = this.operation.result ?? {};
    return Math.min(this.wantedSlice ?? slice, slices - 1);
  }

  /** How many pictures lie behind one another in the viewer's plane. */
  get depth(): number {
    const { slices = 1, direct } = this.operation.result ?? {};
    return { axial: slices, coronal: direct?.rows, sagittal: direct?.columns }[this.view.plane] ?? 1;
  }

  /** Which of those is shown. */
  get position(): number {
    return this.view.plane === 'axial' ? this.slice : Math.min(this.wantedCut ?? this.depth >> 1, this.depth - 1);
  }

  set position(position: number) {
    if (this.view.plane === 'axial') this.wantedSlice = position;
    else this.wantedCut = position;
  }

  /** Whether a source can be read as it is set, with no question open. */
  hasRead(request: SourceRequest): boolean {
    const { source, settings, revision } = this.answered ?? {};
    return !!this.operation.result && !this.asking.isOpen && isSame({ source, settings, revision }, request);
  }

  /** Call it from an effect: it follows the request, the slice and the options of FBP. */
  show(request: SourceRequest, { filter, textbookFbp, nonnegative }: Values = {}): void {
    const before = untrack(() => this.asked);
    if (before && !isSame(before.source, request.source)) untrack(() => this.close());
    const fbp = { filter, textbookFbp, nonnegative } as Partial<Options>;
    const options = { ...$state.snapshot(request), ...fbp, slice: this.wantedSlice, ...app.compute };
    if (isSame(options, before)) return;
    this.asked = options;
    void Promise.race([this.inHand, new Promise((resolve) => setTimeout(resolve, graceMilliseconds))]).then(() => {
      if (options !== this.asked) return;
      this.inHand = this.operation
        .run((hooks) => call('previewSource', options, hooks))
        .then(() => this.operation.busy || (this.answered = options));
    });
  }

  /** Call it from an effect. Answers that the user accepted, and that give a picture, are kept for the scan's file. */
  rememberAnswers(request: SourceRequest): void {
    const scan = knownScanOf(request);
    if (!scan || !this.hasRead(request) || isSame(scan, this.remembered)) return;
    void shell.attempt(() => call('rememberScan', (this.remembered = scan)));
  }

  /** Settings that came from elsewhere replace the file's own answers only once the user changes one. */
  takeAsRemembered(request: SourceRequest): void {
    this.remembered = knownScanOf($state.snapshot(request));
  }

  async forgetAnswers(path: string): Promise<void> {
    await call('rememberScan', (this.remembered = { path, answers: {} }));
  }

  /** Nothing carries over to another source. */
  close(): void {
    this.asked = this.answered = this.wantedSlice = this.wantedCut = this.trial.subject = undefined;
    this.operation.clear();
    this.asking.close();
    this.view.clear();
  }
}
