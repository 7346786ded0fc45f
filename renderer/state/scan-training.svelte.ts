/** Training on the scan that is open in Reconstruct, against its own views. */
import { untrack } from 'svelte';
import type { LibraryEntry, OptionsOf } from '../../main/protocol.js';
import { stem } from '../lib/format.js';
import { changed, type Values } from '../lib/values.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { FollowedRun } from './followed-run.svelte.js';
import { library } from './library.svelte.js';
import { choices, reconstruction } from './reconstruction.svelte.js';
import { shell } from './shell.svelte.js';
import { trainings } from './trainings.svelte.js';

class ScanTraining {
  private readonly folder = $derived(choices.training?.folder);
  readonly run = $derived(this.folder === undefined ? undefined : new FollowedRun(this.folder, 0));
  private readonly hasFolder = $derived(this.run?.training?.hasFolder ?? true);

  /** Why the open source cannot be trained on. What takes a closer look is left to the plan. */
  readonly obstacle = $derived.by(() => {
    const shown = reconstruction.preview.operation.result;
    if (!shown) return undefined;
    if (!shown.sinogram) return 'Training on a scan leaves some of its views out, and noisy images have no views.';
    if (choices.kind === 'images')
      return 'This scan is only simulated from images. To learn from the images themselves, open them in Data.';
    if (shown.slices < 2)
      return 'This scan has one slice. Training needs a second, which is kept apart to tell whether it helps.';
    return undefined;
  });

  /** What it can start from, the likeliest first: the ticked ones that can learn from views, then the guided one for the scan. */
  readonly starts = $derived.by(() => {
    const guided = app.engine.bestFor[reconstruction.offer?.subject === 'patients' ? 'patients' : 'materials'];
    const ticked = reconstruction.chosen.map(({ id }) => id);
    const ids = new Set([...ticked.filter((id) => id === guided), reconstruction.focused.id, ...ticked, guided]);
    return [...ids].flatMap(
      (id) => library.entries.find((entry) => entry.id === id && entry.details?.learnsFromViews) ?? [],
    );
  });

  /** When the run last saved, once no process trains it any more. */
  private readonly endedAt = $derived.by(() => {
    const { run } = this;
    if (!run || run.isOurs) return undefined;
    if (run.training?.hasFolder === false || run.following.failure) return 0;
    return run.state && !run.state.holder ? run.state.savedAt : undefined;
  });

  readonly hasEnded = $derived(this.endedAt !== undefined && this.endedAt === choices.training?.shownAt);

  /** That of the model on the disk, since a run that is stopped may not have saved the last one in its trace. */
  readonly gain = $derived(library.entries.find(({ id }) => id === this.folder)?.details?.outcome?.validationGain ?? 0);

  /** The scan is read and prepared as it is on the screen. */
  optionsFor({ id, details }: LibraryEntry, limits: Values): OptionsOf<'planTraining'> {
    const { keepViews, ...scan } = changed(choices.settings, { lengthUnit: undefined });
    return {
      scans: [choices.paths[0]],
      scan,
      target: 'views',
      model: app.methodOf(details?.model)?.file ?? details?.model,
      start: id,
      subject: reconstruction.offer?.subject,
      ...changed(limits, { keepViews, noiseModel: choices.method.noiseModel }),
      ...app.compute,
    };
  }

  /** A file's name may hold characters that a run's may not. */
  get name(): string {
    return `${stem(choices.paths[0]).replace(/^[.\s]+|[:*?"<>|]/g, '')}-trained`;
  }

  async start(from: LibraryEntry, limits: Values): Promise<void> {
    const training = await call('startTraining', { name: this.name, options: this.optionsFor(from, limits) });
    trainings.expect(training);
    choices.training = { folder: training.folder, start: from.id };
  }

  async stop(): Promise<void> {
    if (this.run?.isOurs) await call('haltTraining', { folder: this.run.folder, how: 'stop' });
  }

  dismiss(): void {
    choices.training = null;
  }

  /** Call it from an effect, which ends the following with the function that it returns. */
  follow(): (() => void) | undefined {
    const { run } = this;
    if (!run || !this.hasFolder) return undefined;
    untrack(() => run.follow());
    return () => run.following.cancel();
  }

  /** Call it from an effect. A run that has gained is put beside its start, once for each time that it ends. */
  conclude(): void {
    const [{ endedAt, hasEnded }, { training }] = [this, choices];
    if (!training || endedAt === undefined || hasEnded) return;
    untrack(
      () =>
        void shell.attempt(async () => {
          await app.readPreferences();
          await library.refresh();
          if (training !== choices.training) return;
          training.shownAt = endedAt;
          if (this.gain > 0) reconstruction.showBeside(training.start, training.folder);
        }),
    );
  }
}

export const scanTraining = new ScanTraining();
