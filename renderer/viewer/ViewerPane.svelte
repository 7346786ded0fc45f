<!-- One picture of a viewer, with its labels and whatever is measured on it. -->
<script lang="ts">
  import Maximize2 from '@lucide/svelte/icons/maximize-2';
  import Minimize2 from '@lucide/svelte/icons/minimize-2';
  import IconButton from '../components/IconButton.svelte';
  import Spinner from '../components/Spinner.svelte';
  import { short } from '../lib/format.js';
  import { paint } from './paint.js';
  import PaneBars from './PaneBars.svelte';
  import { extentOf, type GreyWindow, pixelAt, type Place, valueText } from './picture.js';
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
  /** `frame` is where the pane was when the drag began: a change of layout must not bend what the hand draws. */
  let drag: { tool: Tool; frame: DOMRect; from: Place; x: number; y: number } | undefined;
  let wheel = 0;

  const picture = $derived(pane.picture);
  const camera = $derived(view.cameraOf(pane.kind));
  const pixel = $derived(picture && camera.cursor && pixelAt(picture, camera.cursor));
  const marks = $derived([...view.regions, view.line, view.sketch]);
  const enlarged = $derived(view.enlarged === pane.id);
  const kind = $derived(pane.kind);

  /** Where the picture lies in a pane. A sinogram's axes have different units, so it is stretched to fill. */
  function boxIn(frame: { width: number; height: number }) {
    const extent = picture && kind !== 'sinogram' ? extentOf(picture) : frame;
    const aspect = extent.width / extent.height;
    const w = Math.min(frame.width, frame.height * aspect) * camera.zoom;
    const h = w / aspect;
    return { x: frame.width / 2 - camera.centre.x * w, y: frame.height / 2 - camera.centre.y * h, w, h };
  }
  const box = $derived(boxIn({ width, height }));
  const toScreen = ({ x, y }: Place) => ({ x: box.x + x * box.w, y: box.y + y * box.h });

  function placeOf({ clientX, clientY }: MouseEvent, frame = drag?.frame ?? canvas.getBoundingClientRect()): Place {
    const { x, y, w, h } = boxIn(frame);
    return { x: (clientX - frame.left - x) / w, y: (clientY - frame.top - y) / h };
  }

  const whereabouts = $derived.by(() => {
    if (!picture || !pixel) return '';
    const { row, column } = pixel;
    if (kind === 'sinogram') return `view ${row}, bin ${column}`;
    const { spacing } = picture;
    const lengths = spacing?.unit === 'mm' ? [row * spacing.row, column * spacing.column] : undefined;
    return `row ${row}, column ${column}${lengths ? ` (${lengths.map((mm) => short(mm, 3)).join(', ')} mm)` : ''}`;
  });

  const painted = $derived(picture && window && paint(picture, kind, window));

  $effect(() => {
    canvas.width = Math.round(width * devicePixelRatio);
    canvas.height = Math.round(height * devicePixelRatio);
    const context = canvas.getContext('2d');
    if (!context || !painted) return;
    context.scale(devicePixelRatio, devicePixelRatio);
    // Far in, pixels are shown as they are.
    context.imageSmoothingEnabled = box.w / painted.width < 6;
    context.imageSmoothingQuality = box.w * devicePixelRatio < painted.width / 1.5 ? 'medium' : 'low';
    context.drawImage(painted, box.x, box.y, box.w, box.h);
  });

  function onpointerdown(event: PointerEvent) {
    canvas.setPointerCapture(event.pointerId);
    const frame = canvas.getBoundingClientRect();
    drag = { tool: toolOf(event, view.tool), frame, from: placeOf(event, frame), x: event.clientX, y: event.clientY };
  }

  function onpointermove(event: PointerEvent) {
    const to = (camera.cursor = placeOf(event));
    if (!drag || !window) return;
    const [dx, dy] = [event.clientX - drag.x, event.clientY - drag.y];
    tools[drag.tool].drag({ view, kind, camera, window, from: drag.from, to, dx, dy });
    drag = { ...drag, x: event.clientX, y: event.clientY };
  }

  function endDrag() {
    drag = undefined;
    view.keepSketch();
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

<figure aria-label={pane.title} aria-busy={pane.busy ?? false} bind:clientWidth={width} bind:clientHeight={height}>
  <canvas
    bind:this={canvas}
    style:cursor={tools[view.tool].cursor}
    {onpointerdown}
    {onpointermove}
    {onwheel}
    onlostpointercapture={endDrag}
    onpointerleave={() => (camera.cursor = undefined)}
    oncontextmenu={(event) => event.preventDefault()}
    ondblclick={() => camera.reset()}
  ></canvas>
  {#if picture && width > 0 && height > 0}
    <svg aria-hidden="true">
      {#if pane.marker !== undefined}
        {@const { x } = toScreen({ x: (pane.marker + 0.5) / picture.columns, y: 0 })}
        <line x1={x} x2={x} y1="0" y2={height} stroke-dasharray="5 5" />
      {/if}
      {#each marks as mark, index (index)}
        {#if mark?.camera === camera}
          {@const [a, b] = [toScreen(mark.from), toScreen(mark.to)]}
          {#if mark.shape === 'line'}
            <line x1={a.x} y1={a.y} x2={b.x} y2={b.y} /><circle cx={a.x} cy={a.y} r="2.5" />
          {:else}
            {@const [cx, cy] = [(a.x + b.x) / 2, (a.y + b.y) / 2]}
            <ellipse {cx} {cy} rx={Math.abs(a.x - cx)} ry={Math.abs(a.y - cy)} />
            {#if mark !== view.sketch}<text x={cx} y={Math.min(a.y, b.y) - 4}>{index + 1}</text>{/if}
          {/if}
        {/if}
      {/each}
    </svg>
    {#if window}<PaneBars {picture} {kind} {window} drawnWidth={box.w} paneWidth={width} />{/if}
  {/if}
  {#if pane.error}<p role="alert">{pane.error}</p>{:else if pane.busy && !picture}<p>Computing…</p>{/if}
  {#if picture && pixel}
    <span class="label foot"><b>{valueText(picture, pixel.value)}</b> {whereabouts}</span>
  {:else if pane.caption}
    <span class="label foot">{pane.caption}</span>
  {/if}
  {#if pane.busy && pane.progress}<i style:width="{100 * pane.progress}%"></i>{/if}
  {#if pane.action}<button class="action" onclick={pane.action.run}>{pane.action.label}</button>{/if}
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
  .foot {
    bottom: 6px;
  }
  text {
    fill: #ffc857;
    stroke: black;
    stroke-width: 3;
    font-weight: 620;
    paint-order: stroke;
    text-anchor: middle;
  }
  i {
    position: absolute;
    bottom: 0;
    height: 3px;
    background: #4cc4d0;
  }
  .action {
    position: absolute;
    bottom: 8px;
    left: 50%;
    min-height: 26px;
    border-color: #414c59;
    background: #1a2027;
    translate: -50%;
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
