<script lang="ts">
  import { tip } from '../lib/tooltip.js';
  import type { Range } from './decimate.js';
  import type { Plot } from './plot.js';
  import PlotCanvas from './PlotCanvas.svelte';
  import SaveButtons from './SaveButtons.svelte';

  /** `empty` is what to say while there are no points. */
  let { plot, hint, empty, range = $bindable() }: { plot: Plot; hint: string; empty: string; range?: Range } = $props();

  const marks = { line: '━', dashed: '╍', dotted: '┈', crosses: '×', triangles: '▲' };
  const keys = $derived([...new Set(plot.series.map(({ key, style }) => `${marks[style]} ${key}`))]);
</script>

<section class="card" aria-label={plot.title}>
  <header class="row">
    <h3 class="truncate"><span class="explained" {@attach tip(hint)}>{plot.title}</span></h3>
    <span class="grow"></span>
    {#if plot.series.length > 0}<SaveButtons {plot} {range} />{/if}
  </header>
  {#if plot.series.length > 0}
    <p class="row muted keys">
      {#each keys.length > 1 ? keys : [] as key (key)}<span>{key}</span>{/each}
    </p>
    <PlotCanvas {plot} bind:range />
  {:else}
    <p class="muted small empty">{empty}</p>
  {/if}
</section>

<style>
  section {
    display: flex;
    flex-direction: column;
    min-height: 0;
    padding: 4px 8px 6px 12px;
  }
  header {
    gap: 0;
    height: 28px;
    margin-right: -4px;
  }
  .keys {
    gap: 12px;
    margin-top: -4px;
    font-size: 11px;
  }
  .keys:not(:has(span)) {
    display: none;
  }
  .empty {
    margin: auto;
    padding: 0 12px 20px;
    text-align: center;
  }
</style>
