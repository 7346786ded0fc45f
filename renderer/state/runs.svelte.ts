/** The runs that are open in the Train view, and the form for a new one. */
import { untrack } from 'svelte';
import type { Axis } from '../charts/traces.js';
import { only } from '../lib/values.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { choices as dataChoices, data } from './data.svelte.js';
import { FollowedRun } from './followed-run.svelte.js';
import { remembered } from './remembered.svelte.js';
import { navigation } from './shell.svelte.js';
import { trainings } from './trainings.svelte.js';

export const choices = remembered('train', {
  folders: [] as string[],
  /** The run whose details are shown. Without one, the form for a new run is. */
  focus: '',
  axis: 'step' as Axis,
  /** Empty for the method that is offered first. */
  model: '',
  name: '',
});

class Runs {
  open = $state.raw<FollowedRun[]>([]);
  readonly focused = $derived(this.open.find(({ folder }) => folder === choices.focus));

  readonly method = $derived(app.methods.find(({ name }) => name === choices.model) ?? app.methods[0]);
  readonly newName = $derived(choices.name.trim() || `${this.method.name}-run`);

  /** Whether the new run learns against true images. */
  readonly hasTruth = $derived(dataChoices.mode === 'images' || dataChoices.training.target !== 'views');

  /** The options of a new run that mean something for its method and its data. */
  readonly fields = $derived.by(() => {
    const { draw, limits, model, sizes, crops, maid } = app.engine.forms;
    const validates = dataChoices.mode === 'images' && data.seriesFor('validate').length > 0;
    const { training, isGuided, hasWeight } = this.method;
    const usesCrops = this.hasTruth && (isGuided || Boolean(dataChoices.training.cropSteps));
    const idle = [
      dataChoices.mode === 'images' && 'target',
      !validates && this.hasTruth && 'validationSlices',
      training === 'bilevel' && !usesCrops && this.hasTruth && 'learningRate',
      ...(hasWeight ? [] : ['gamma', 'w', 'ridge']),
    ];
    return [
      ...draw,
      ...limits,
      ...sizes.filter(({ name }) => name in this.method.sizes),
      ...model,
      ...(training === 'bilevel' ? [...crops.filter(({ name }) => usesCrops || name === 'cropSteps'), ...maid] : []),
    ].filter(({ name }) => !idle.includes(name));
  });

  /** Undefined while there is no data. */
  readonly newOptions = $derived.by(() => {
    const own = { model: this.method.file ?? this.method.name, ...only(dataChoices.training, this.fields) };
    const unused = !this.hasTruth && { references: undefined };
    return data.trainOptions && { ...data.trainOptions, ...unused, ...own, ...app.compute };
  });

  /** Call it from an effect. A new run can be followed once it has a folder. */
  followAll(): void {
    for (const run of this.open) {
      const ready = run.training?.hasFolder ?? true;
      untrack(() => ready && !run.following.busy && !run.following.failure && run.follow());
    }
  }

  /** Opens these runs, and closes all others. */
  show(folders: readonly string[], focus = folders.at(0) ?? ''): void {
    const kept = this.open.filter(({ folder }) => folders.includes(folder));
    for (const run of this.open) if (!kept.includes(run)) run.following.cancel();
    for (const folder of folders) {
      let colour = 0;
      while (kept.some((run) => run.colour === colour)) colour++;
      if (!kept.some((run) => run.folder === folder)) kept.push(new FollowedRun(folder, colour));
    }
    this.open = kept;
    Object.assign(choices, { folders: kept.map(({ folder }) => folder), focus });
  }

  overlay(folders: readonly string[]): void {
    this.show([...choices.folders, ...folders], choices.focus || folders[0]);
  }

  close(folder: string): void {
    const others = choices.folders.filter((other) => other !== folder);
    this.show(others, choices.focus === folder ? others.at(0) : choices.focus);
  }

  watch(folder: string): void {
    this.show(choices.folders.includes(folder) ? choices.folders : [folder], folder);
    navigation.view = 'train';
  }

  /** A run, or all the runs of a sweep. */
  async openFolder(folder: string, { beside = false } = {}): Promise<void> {
    const found = await call('findRuns', { folder });
    if (beside) this.overlay(found);
    else this.show(found);
    navigation.view = 'train';
    if (found.length === 1) await call('rememberRun', { folder: found[0] });
    await app.readPreferences();
  }

  async start(name = this.newName, options: object | undefined = this.newOptions): Promise<void> {
    if (!options) return;
    const training = await call('startTraining', { name, options: { ...options } });
    trainings.expect(training);
    this.show([]);
    this.watch(training.folder);
  }

  async resume(folder: string, limits: object = {}): Promise<void> {
    trainings.expect(await call('resumeTraining', { folder, options: { ...limits, ...app.compute } }));
    this.watch(folder);
  }

  async halt(folder: string, how: 'pause' | 'stop'): Promise<void> {
    const { hasFolder = true } = trainings.of(folder) ?? {};
    await call('haltTraining', { folder, how });
    await app.readPreferences();
    if (!hasFolder && !trainings.of(folder)?.hasFolder) this.close(folder);
  }
}

export const runs = new Runs();
