<!-- The line profile or the region's statistics, for every pane that the measurement lies on. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { asColumns } from '../charts/decimate.js';
  import { colourOf, type Plot } from '../charts/plot.js';
  import PlotCanvas from '../charts/PlotCanvas.svelte';
  import SaveButtons from '../charts/SaveButtons.svelte';
  import IconButton from '../components/IconButton.svelte';
  import { count } from '../lib/format.js';
  import { theme } from '../lib/theme.svelte.js';
  import { lineProfile, regionStatistics, valueText } from './picture.js';
  import type { Measurement, Pane, View } from './view.svelte.js';

  let { view, measurement, panes }: { view: View; measurement: Measurement; panes: readonly Pane[] } = $props();

  const measured = $derived(
    panes.flatMap(({ picture, ...pane }) =>
      picture && view.cameraOf(pane.kind) === measurement.camera ? [{ ...pane, picture }] : [],
    ),
  );
  const plot = $derived<Plot>({
    title: 'Line profile',
    xLabel: 'Pixels along the line',
    series: measured
      .filter(({ kind }) => kind !== 'difference')
      .map(({ title, picture }, colour) => ({
        label: title,
        colour,
        style: 'line',
        points: asColumns(lineProfile(picture, measurement.from, measurement.to)),
      })),
  });
</script>

<section aria-label="Measurement" class={measurement.shape}>
  <header class="row">
    <h3>{measurement.shape === 'line' ? 'Line profile' : 'Region'}</h3>
    <span class="row grow small">
      {#if measurement.shape === 'line'}
        {#each plot.series as { label, colour } (colour)}
          <span class="truncate" style:color={colourOf(colour, theme.name)}>— {label}</span>
        {/each}
      {/if}
    </span>
    {#if measurement.shape === 'line'}<SaveButtons {plot} />{/if}
    <IconButton icon={X} label="Remove the measurement" onclick={() => (view.measurement = undefined)} />
  </header>
  {#if measurement.shape === 'line'}
    <PlotCanvas {plot} />
  {:else}
    <ul>
      {#each measured as { id, title, picture } (id)}
        {@const region = regionStatistics(picture, measurement.from, measurement.to)}
        <li class="small">
          <p class="muted truncate">{title}</p>
          {#if region}
            <p>Mean <b>{valueText(picture, region.mean)}</b></p>
            <p>SD <b>{valueText(picture, region.deviation, { spread: true })}</b></p>
          {/if}
          <p class="muted">{count(region?.pixels ?? 0)} pixels</p>
        </li>
      {/each}
    </ul>
  {/if}
</section>

<style>
  section {
    display: flex;
    flex: none;
    flex-direction: column;
    padding: 2px 6px 6px 12px;
  }
  .line {
    height: clamp(140px, 30%, 240px);
  }
  ul {
    display: flex;
    gap: 24px;
    overflow: auto;
    font-variant-numeric: tabular-nums;
    white-space: nowrap;
  }
</style>
