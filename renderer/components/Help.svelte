<script lang="ts">
  import { commands } from '../../main/protocol.js';
  import { desktop } from '../state/connection.svelte.js';
  import { shell } from '../state/shell.svelte.js';
  import { tools } from '../viewer/tools.js';
  import Dialog from './Dialog.svelte';

  // A browser keeps Ctrl and ⌘ for itself.
  const modifier = !desktop ? 'Alt' : navigator.userAgent.includes('Mac') ? '⌘' : 'Ctrl';
  const groups = {
    Anywhere: Object.values(commands).map(({ label, keys }) => [label, keys.replace('CmdOrCtrl', modifier)]),
    'Over a picture': [
      ...Object.values(tools).map(({ label, key }) => [label, `${key.toUpperCase()}, then drag`]),
      ['Pan, with any tool', 'Shift+drag'],
      ['Zoom, with any tool', 'Right drag, Ctrl+wheel, + −'],
      ['Through the slices', 'Wheel, ↑ ↓'],
      ['Histogram', 'H'],
      ['Reset the view', '0'],
    ],
    'Over a chart': [
      ['Zoom into a range', 'Drag'],
      ['Zoom out', 'Double click'],
    ],
  };
</script>

<Dialog title="Keyboard and mouse" width={760} onclose={() => (shell.showsHelp = false)}>
  <div class="groups">
    {#each Object.entries(groups) as [title, rows] (title)}
      <section>
        <h2>{title}</h2>
        {#each rows as [label, keys] (label)}
          <p class="row"><span class="grow">{label}</span><kbd class="muted">{keys}</kbd></p>
        {/each}
      </section>
    {/each}
  </div>
</Dialog>

<style>
  .groups {
    display: grid;
    grid-template-columns: 1fr 1fr;
    gap: 16px 40px;
  }
  section:first-child {
    grid-row: span 2;
  }
  p {
    margin-top: 6px;
  }
</style>
