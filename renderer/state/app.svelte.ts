/** What the engine offers and what the user prefers. Views are shown only once both are here. */
import type { ResultOf, Settings } from '../../main/protocol.js';
import { theme } from '../lib/theme.svelte.js';
import { call } from './connection.svelte.js';

function loaded<Value>(value: Value | undefined): Value {
  if (value === undefined) throw new Error('The app has not finished loading.');
  return value;
}

class App {
  private description = $state.raw<ResultOf<'describeEngine'>>();
  private stored = $state.raw<ResultOf<'preferences'>>();
  private readonly backend = $derived(this.stored?.settings.backend);
  private readonly threads = $derived(this.stored?.settings.threads);
  /** The options of every computing job. */
  readonly compute = $derived({ backend: this.backend, threads: this.threads });

  /** Guided models give the best images of what they were trained on, so they are offered first for training. */
  readonly methods = $derived(
    this.description?.methods.toSorted((a, b) => Number(b.isGuided) - Number(a.isGuided)) ?? [],
  );

  get engine() {
    return loaded(this.description);
  }

  get preferences() {
    return loaded(this.stored);
  }

  async load(): Promise<void> {
    // Reading the settings makes the host load the model files that they list.
    await this.readPreferences();
    this.description = await call('describeEngine', {});
  }

  /** The files are run anew, also where the list is the same. */
  async useModelFiles(modelFiles: string[]): Promise<void> {
    await this.change({ modelFiles });
    await call('restartEngines', {});
    await this.load();
  }

  async readPreferences(): Promise<void> {
    this.stored = await call('preferences', {});
    theme.choice = this.stored.settings.theme;
  }

  async change(change: Partial<Settings>): Promise<void> {
    await call('saveSettings', { ...this.preferences.settings, ...change });
    await this.readPreferences();
  }

  methodOf(model?: string) {
    return this.engine.methods.find(({ name }) => name === model);
  }

  titleOf(model: string): string {
    return this.methodOf(model)?.title ?? model;
  }
}

export const app = new App();
