/** What belongs to the window as a whole: the view in front, passing messages, and asking for paths. */
import { failureOf, type PathQuery } from '../../main/protocol.js';
import { explain } from '../lib/format.js';
import { call, desktop } from './connection.svelte.js';
import { remembered } from './remembered.svelte.js';

export type ViewName = 'start' | 'data' | 'train' | 'reconstruct' | 'regularizers' | 'settings';

interface Toast {
  readonly tone: 'good' | 'accent' | 'bad';
  readonly text: string;
}

export const navigation = remembered('navigation', { view: 'start' as ViewName });

class Shell {
  toasts = $state.raw<Toast[]>([]);
  showsHelp = $state(false);
  /** The question that the page's own path picker is asking. */
  picking = $state.raw<{ query: PathQuery; answer(paths: string[]): void }>();

  /** An error stays until it is dismissed. */
  tell(text: string, tone: Toast['tone'] = 'good'): void {
    const toast = { text, tone };
    this.toasts = [...this.toasts.filter((other) => other.text !== text).slice(-2), toast];
    if (tone !== 'bad') setTimeout(() => this.dismiss(toast), 6000);
  }

  dismiss(toast: Toast): void {
    this.toasts = this.toasts.filter((other) => other !== toast);
  }

  /** For an action that has no place of its own on the screen in which to fail. */
  async attempt(action: () => Promise<unknown>): Promise<void> {
    try {
      await action();
    } catch (error) {
      this.tell(explain(failureOf(error)), 'bad');
    }
  }

  /** Paths on the machine that the engine runs on. None if the user thinks better of it. */
  async pick(query: PathQuery): Promise<string[]> {
    if (desktop) return call('pickPaths', query);
    this.picking?.answer([]);
    const paths = await new Promise<string[]>((answer) => (this.picking = { query, answer }));
    if (this.picking?.query === query) this.picking = undefined;
    return paths;
  }
}

export const shell = new Shell();
