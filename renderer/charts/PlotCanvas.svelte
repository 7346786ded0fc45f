<!-- Draws a plot. Dragging across it zooms into that range of x, and a double click zooms out. -->
<script lang="ts">
  import { Chart } from 'chart.js';
  import { onDestroy } from 'svelte';
  import { theme } from '../lib/theme.svelte.js';
  import type { Range } from './decimate.js';
  import { inTurn } from './in-turn.js';
  import { configure, type LineChart, type Plot } from './plot.js';

  let { plot, range = $bindable() }: { plot: Plot; range?: Range } = $props();

  let canvas: HTMLCanvasElement;
  let chart: LineChart | undefined;
  let width = $state(0);
  let isBehind = $state(false);
  let drag = $state<{ from: number; to: number }>();

  $effect(() => {
    const inputs = [plot, theme.name, width, range] as const;
    if (width === 0) return;
    isBehind = true;
    return inTurn(canvas, () => draw(configure(...inputs)));
  });

  function draw(configuration: ReturnType<typeof configure>) {
    if (chart) Object.assign(chart, { data: configuration.data, options: configuration.options }).update();
    else chart = new Chart(canvas, configuration);
    isBehind = false;
  }

  onDestroy(() => chart?.destroy());

  function beginDrag(event: PointerEvent) {
    if (event.button !== 0) return;
    canvas.setPointerCapture(event.pointerId);
    drag = { from: event.offsetX, to: event.offsetX };
  }

  function endDrag() {
    if (drag && chart && Math.abs(drag.to - drag.from) > 8) {
      const { x } = chart.scales;
      const valueAt = (pixel: number) => Math.min(Math.max(x.getValueForPixel(pixel) ?? 0, x.min), x.max);
      const [from, to] = [valueAt(Math.min(drag.from, drag.to)), valueAt(Math.max(drag.from, drag.to))];
      if (to > from) range = [from, to];
    }
    drag = undefined;
  }
</script>

<div class="plot" aria-busy={isBehind} bind:clientWidth={width}>
  <div class="frame" role="img" aria-label="{plot.title} against {plot.xLabel}">
    <canvas
      bind:this={canvas}
      data-points={plot.series.reduce((total, { points }) => total + points.x.length, 0)}
      onpointerdown={beginDrag}
      onpointermove={(event) => drag && (drag.to = event.offsetX)}
      onpointerup={endDrag}
      ondblclick={() => (range = undefined)}
    ></canvas>
  </div>
  {#if drag}
    <div
      class="band"
      style:left="{Math.min(drag.from, drag.to)}px"
      style:width="{Math.abs(drag.to - drag.from)}px"
    ></div>
  {/if}
</div>

<style>
  .plot {
    position: relative;
    flex: 1;
    min-width: 0;
    min-height: 0;
  }
  .frame {
    position: absolute;
    inset: 0;
  }
  .band {
    position: absolute;
    top: 0;
    bottom: 0;
    background: var(--accent-wash);
    pointer-events: none;
  }
</style>
