/** What belongs to the window as a whole: the view in front, passing messages, and asking for paths. */
import { failureOf, type PathQuery, type ResultOf } from '../../main/protocol.js';
import { explain } from '../lib/labels.js';
import { call, desktop } from './connection.svelte.js';
import { remembered } from './remembered.svelte.js';

export type ViewName = 'start' | 'data' | 'train' | 'reconstruct' | 'regularizers' | 'settings';

interface Toast {
  readonly tone: 'good' | 'accent' | 'bad';
  readonly text: string;
  /** It is shown in this view alone. */
  readonly view: ViewName;
}

export const navigation = remembered('navigation', { view: 'start' as ViewName });

class Shell {
  toasts = $state.raw<Toast[]>([]);
  showsHelp = $state(false);
  /** The question that the page's own path picker is asking. */
  picking = $state.raw<{ query: PathQuery; answer(paths: string[]): void }>();

  /** The question what a bare array holds. */
  sorting = $state.raw<{ arrays: ResultOf<'identifyPaths'>; answer(kind?: 'scan' | 'images'): void }>();

  /** An error stays until it is dismissed, or its view is left. */
  tell(text: string, tone: Toast['tone'] = 'good'): void {
    const toast = { text, tone, view: navigation.view };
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

  /** Undefined if the user thinks better of it. */
  async askWhatIsIn(arrays: ResultOf<'identifyPaths'>): Promise<'scan' | 'images' | undefined> {
    const kind = await new Promise<'scan' | 'images' | undefined>((answer) => (this.sorting = { arrays, answer }));
    this.sorting = undefined;
    return kind;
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
