<!-- One picture of a viewer, with its labels and whatever is measured on it. -->
<script lang="ts">
  import Maximize2 from '@lucide/svelte/icons/maximize-2';
  import Minimize2 from '@lucide/svelte/icons/minimize-2';
  import IconButton from '../components/IconButton.svelte';
  import Spinner from '../components/Spinner.svelte';
  import { short } from '../lib/format.js';
  import { type GreyWindow, pixelAt, type Place, toGrey, valueText } from './picture.js';
  import { toolOf, tools } from './tools.js';
  import type { Pane, Tool, View } from './view.svelte.js';

  interface Props {
    pane: Pane;
    view: View;
    window?: GreyWindow;
    enlargeable: boolean;
    /** Absent where there is one slice, and the wheel zooms. */
    onstep?: (slices: number) => void;
  }
  let { pane, view, window, enlargeable, onstep }: Props = $props();

  let canvas: HTMLCanvasElement;
  let width = $state(0);
  let height = $state(0);
  let drag: { tool: Tool; from: Place; x: number; y: number } | undefined;
  let wheel = 0;

  const picture = $derived(pane.picture);
  const camera = $derived(view.cameraOf(pane.kind));
  const pixel = $derived(picture && camera.cursor && pixelAt(picture, camera.cursor));
  const measurement = $derived(view.measurement?.camera === camera ? view.measurement : undefined);
  const enlarged = $derived(view.enlarged === pane.id);

  /** Where the picture lies in the pane. A sinogram's axes have different units, so it is stretched to fill. */
  const box = $derived.by(() => {
    const aspect = picture && pane.kind !== 'sinogram' ? picture.columns / picture.rows : width / height;
    const w = Math.min(width, height * aspect) * camera.zoom;
    const h = w / aspect;
    return { x: width / 2 - camera.centre.x * w, y: height / 2 - camera.centre.y * h, w, h };
  });
  const toScreen = ({ x, y }: Place) => ({ x: box.x + x * box.w, y: box.y + y * box.h });
  const placeOf = (event: MouseEvent) => ({ x: (event.offsetX - box.x) / box.w, y: (event.offsetY - box.y) / box.h });

  const grey = $derived.by(() => {
    if (!picture || !window) return undefined;
    const buffer = new OffscreenCanvas(picture.columns, picture.rows);
    buffer.getContext('2d')?.putImageData(toGrey(picture, window), 0, 0);
    return buffer;
  });

  $effect(() => {
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const context = canvas.getContext('2d');
    if (!context || !grey) return;
    context.scale(devicePixelRatio, devicePixelRatio);
    // Far in, pixels are shown as they are.
    context.imageSmoothingEnabled = box.w / grey.width < 6;
    context.imageSmoothingQuality = 'medium';
    context.drawImage(grey, box.x, box.y, box.w, box.h);
  });

  function onpointerdown(event: PointerEvent) {
    canvas.setPointerCapture(event.pointerId);
    drag = { tool: toolOf(event, view.tool), from: placeOf(event), x: event.clientX, y: event.clientY };
  }

  function onpointermove(event: PointerEvent) {
    const to = (camera.cursor = placeOf(event));
    if (!drag || !window) return;
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    tools[drag.tool].drag({ view, kind: pane.kind, camera, window, from: drag.from, to, dx, dy });
    drag = { ...drag, x: event.clientX, y: event.clientY };
  }

  function onwheel(event: WheelEvent) {
    event.preventDefault();
    if (event.ctrlKey || event.metaKey || !onstep) return camera.zoomBy(Math.exp(-event.deltaY / 400), placeOf(event));
    // A touchpad sends many small turns for each of a wheel's notches.
    wheel += event.deltaY;
    if (Math.abs(wheel) < 40) return;
    onstep(Math.sign(wheel));
    wheel = 0;
  }
</script>

<figure aria-label={pane.title} aria-busy={pane.busy} bind:clientWidth={width} bind:clientHeight={height}>
  <canvas
    bind:this={canvas}
    style:cursor={tools[view.tool].cursor}
    {onpointerdown}
    {onpointermove}
    {onwheel}
    onlostpointercapture={() => (drag = undefined)}
    onpointerleave={() => (camera.cursor = undefined)}
    oncontextmenu={(event) => event.preventDefault()}
    ondblclick={() => camera.reset()}
  ></canvas>
  {#if picture && width > 0 && height > 0}
    <svg>
      {#if pane.marker !== undefined}
        {@const { x } = toScreen({ x: (pane.marker + 0.5) / picture.columns, y: 0 })}
        <line x1={x} x2={x} y1="0" y2={height} stroke-dasharray="5 5" />
      {/if}
      {#if measurement}
        {@const [a, b] = [toScreen(measurement.from), toScreen(measurement.to)]}
        {#if measurement.shape === 'line'}
          <line x1={a.x} y1={a.y} x2={b.x} y2={b.y} /><circle cx={a.x} cy={a.y} r="2.5" />
        {:else}
          <ellipse
            cx={(a.x + b.x) / 2}
            cy={(a.y + b.y) / 2}
            rx={Math.abs(a.x - b.x) / 2}
            ry={Math.abs(a.y - b.y) / 2}
          />
        {/if}
      {/if}
    </svg>
  {/if}
  {#if pane.error}<p role="alert">{pane.error}</p>{:else if pane.busy && !picture}<p>Computing…</p>{/if}
  {#if picture && pixel}
    <output class="label">
      <b>{valueText(picture, pixel.value)}</b>
      {pane.kind === 'sinogram' ? `view ${pixel.row}, bin ${pixel.column}` : `row ${pixel.row}, column ${pixel.column}`}
    </output>
  {:else if pane.caption}
    <output class="label">{pane.caption}</output>
  {:else if pane.kind === 'difference' && picture && window}
    <output class="label">
      {short(window.level - window.width / 2, 2)} to {short(window.level + window.width / 2, 2)}
    </output>
  {/if}
  {#if enlargeable}
    <span class="corner">
      <IconButton
        icon={enlarged ? Minimize2 : Maximize2}
        label={enlarged ? 'Show all panes' : 'Enlarge'}
        onclick={() => (view.enlarged = enlarged ? undefined : pane.id)}
      />
    </span>
  {/if}
  <figcaption class="label row">
    <b class="truncate">{pane.title}</b>
    {#if pane.busy}<Spinner size={11} />{/if}
  </figcaption>
</figure>

<style>
  figure {
    --muted: #dfe5ea;
    --sunken: #2a323c;
    position: relative;
    overflow: hidden;
    outline: 1px solid #232a33;
    background: black;
    color: #dfe5ea;
    font-size: 12px;
  }
  canvas,
  svg,
  p {
    position: absolute;
    inset: 0;
    width: 100%;
    height: 100%;
    touch-action: none;
  }
  svg {
    fill: none;
    stroke: #ffc857;
    stroke-width: 1.5;
    pointer-events: none;
  }
  p {
    display: grid;
    place-items: center;
    padding: 32px 16px;
    overflow: auto;
    background: #000c;
    color: #97a3b0;
    text-align: center;
  }
  p[role='alert'] {
    color: #ff9d9d;
  }
  .label {
    position: absolute;
    left: 6px;
    max-width: calc(100% - 12px);
    padding: 1px 7px;
    border-radius: 5px;
    background: #000a;
    font-variant-numeric: tabular-nums;
    pointer-events: none;
  }

  figcaption {
    top: 6px;
  }
  output {
    bottom: 6px;
  }
  .corner {
    position: absolute;
    top: 4px;
    right: 4px;
    border-radius: 7px;
    background: #000a;
    opacity: 0;
  }
  figure:hover .corner,
  .corner:focus-within {
    opacity: 1;
  }
</style>
