import type { LibraryEntry } from '../../main/protocol.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';
import { choices as trainChoices } from './runs.svelte.js';
import { shell } from './shell.svelte.js';

export const origins = { 'built-in': 'Built in', own: 'Your own', run: 'Recent runs' } as const;

const extensions = ['safetensors'];

/** Every regularizer that can be used. */
class Library {
  readonly listing = new Operation<LibraryEntry[]>();
  /** The built-in ones are in the order in which their methods are offered. */
  readonly entries = $derived.by(() => {
    const rank = ({ origin, details }: LibraryEntry) =>
      origin === 'built-in' && details
        ? app.methods.findIndex(({ name }) => name === details.model)
        : app.methods.length;
    return this.listing.result?.toSorted((a, b) => rank(a) - rank(b)) ?? [];
  });
  selectedId = $state<string>();
  readonly selected = $derived(this.entries.find(({ id }) => id === this.selectedId) ?? this.entries.at(0));

  /** Those of each origin that has any. */
  readonly groups = $derived(
    Object.entries(origins)
      .map(([origin, title]) => ({ title, entries: this.entries.filter((entry) => entry.origin === origin) }))
      .filter(({ entries }) => entries.length > 0),
  );

  /** Two regularizers may be of one model, so a network's subject comes first. */
  kindOf({ details }: LibraryEntry): string {
    if (!details) return 'Cannot be read';
    const title = app.titleOf(details.model);
    return details.onlyFor ? `For ${details.onlyFor}: ${title}` : title;
  }

  async refresh(): Promise<void> {
    await this.listing.run((hooks) => {
      const { library, recentRuns } = app.preferences;
      const runs = [...new Set([...recentRuns.map(({ folder }) => folder), ...trainChoices.folders])];
      return call('listRegularizers', { library, runs }, hooks);
    });
  }

  /** Copies files or runs' best models into the user's own. Without any given, it asks for files. */
  async import(paths?: string[]): Promise<void> {
    for (const regularizer of paths ??
      (await shell.pick({ kind: 'files', title: 'Import regularizers', extensions }))) {
      this.selectedId = await call('importRegularizer', { library: app.preferences.library, regularizer });
      await this.refresh();
    }
  }

  async export({ id, name }: Pick<LibraryEntry, 'id' | 'name'>): Promise<void> {
    const title = 'Export the regularizer';
    const [out] = await shell.pick({ kind: 'save', title, name: `${name}.safetensors`, extensions });
    if (out) shell.tell(`Saved ${await call('exportRegularizer', { regularizer: id, out })}`);
  }

  async remove({ name }: LibraryEntry): Promise<void> {
    await call('removeRegularizer', { library: app.preferences.library, name });
    await this.refresh();
  }
}

export const library = new Library();
