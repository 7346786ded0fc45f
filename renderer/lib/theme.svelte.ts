import { MediaQuery } from 'svelte/reactivity';
import type { Settings } from '../../main/protocol.js';

const systemIsDark = new MediaQuery('(prefers-color-scheme: dark)');

class Theme {
  choice = $state<Settings['theme']>('system');
  readonly name = $derived(this.choice === 'system' ? (systemIsDark.current ? 'dark' : 'light') : this.choice);
}

export const theme = new Theme();
