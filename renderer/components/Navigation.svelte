<script lang="ts">
  import Activity from '@lucide/svelte/icons/activity';
  import CircleQuestionMark from '@lucide/svelte/icons/circle-question-mark';
  import Database from '@lucide/svelte/icons/database';
  import House from '@lucide/svelte/icons/house';
  import LayoutGrid from '@lucide/svelte/icons/layout-grid';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Settings from '@lucide/svelte/icons/settings';
  import { commands } from '../../main/protocol.js';
  import { navigation, shell, type ViewName } from '../state/shell.svelte.js';
  import { trainings } from '../state/trainings.svelte.js';

  const icons = { start: House, data: Database, train: Activity, reconstruct: ScanLine, regularizers: LayoutGrid };
</script>

{#snippet link(view: ViewName, Icon: typeof House)}
  <button class="quiet" aria-current={navigation.view === view && 'page'} onclick={() => (navigation.view = view)}>
    <Icon size={19} />{commands[view].label}
    {#if view === 'train' && trainings.busy}<i title="A run is training"></i>{/if}
  </button>
{/snippet}

<nav aria-label="Main">
  <img src={new URL('../../assets/icon.svg', import.meta.url).href} alt="Tomaid" width="32" height="32" />
  {#each Object.entries(icons) as [view, icon] (view)}{@render link(view as ViewName, icon)}{/each}
  <span class="grow"></span>
  <button class="quiet" onclick={() => (shell.showsHelp = true)}><CircleQuestionMark size={19} />Help</button>
  {@render link('settings', Settings)}
</nav>

<style>
  nav {
    display: flex;
    flex: none;
    flex-direction: column;
    gap: 2px;
    width: 88px;
    padding: 10px 6px;
    border-right: 1px solid var(--line);
    background: var(--surface);
  }
  img {
    margin: 0 auto 16px;
  }
  button {
    position: relative;
    flex-direction: column;
    gap: 3px;
    padding: 9px 0 7px;
    color: var(--muted);
    font-size: 11px;
  }
  nav button[aria-current='page'],
  nav button[aria-current='page']:hover {
    background: var(--accent-wash);
    color: var(--accent);
  }
  i {
    position: absolute;
    top: 7px;
    right: 17px;
    width: 7px;
    height: 7px;
    border-radius: 50%;
    background: var(--good);
  }
</style>
