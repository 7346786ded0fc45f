<!-- The values along a line, in every image that it lies on. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { asColumns } from '../charts/decimate.js';
  import { colourOf, type Plot } from '../charts/plot.js';
  import PlotCanvas from '../charts/PlotCanvas.svelte';
  import SaveButtons from '../charts/SaveButtons.svelte';
  import IconButton from '../components/IconButton.svelte';
  import { theme } from '../lib/theme.svelte.js';
  import { extentOf, lineProfile, unitOf } from './picture.js';
  import type { Measurement, Pane, View } from './view.svelte.js';

  let { view, line, panes }: { view: View; line: Measurement; panes: readonly Pane[] } = $props();

  const measured = $derived(view.measuredBy(line, panes));
  const plot = $derived.by((): Plot => {
    const first = measured.at(0)?.picture;
    const unit = first && unitOf(first);
    return {
      title: `Line profile${unit ? ` (${unit})` : ''}`,
      xLabel: `${first && extentOf(first).unit === 'mm' ? 'Millimetres' : 'Pixels'} along the line`,
      series: measured.map(({ title, picture }, colour) => ({
        label: title,
        colour,
        style: 'line',
        points: asColumns(lineProfile(picture, line.from, line.to)),
      })),
    };
  });
</script>

<section aria-label="Line profile">
  <header class="row">
    <h3 class="number">{plot.title}</h3>
    <span class="row grow small">
      {#each plot.series as { label, colour } (colour)}
        <span class="truncate"><b style:color={colourOf(colour, theme.name)} aria-hidden="true">━</b> {label}</span>
      {/each}
    </span>
    <SaveButtons {plot} />
    <IconButton icon={X} label="Remove the line" onclick={() => (view.line = undefined)} />
  </header>
  <PlotCanvas {plot} />
</section>

<style>
  section {
    height: clamp(150px, 24vh, 240px);
  }
</style>
