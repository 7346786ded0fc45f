<!-- Linked panes under one toolbar. -->
<script lang="ts">
  import ChartColumn from '@lucide/svelte/icons/chart-column';
  import ImageDown from '@lucide/svelte/icons/image-down';
  import RotateCcw from '@lucide/svelte/icons/rotate-ccw';
  import IconButton from '../components/IconButton.svelte';
  import { capitalised } from '../lib/format.js';
  import { saveFigure } from './figure.js';
  import Histogram from './Histogram.svelte';
  import LineProfile from './LineProfile.svelte';
  import type { Plane } from './picture.js';
  import { type PresetName, presets } from './presets.js';
  import Regions from './Regions.svelte';
  import { toolNames, tools } from './tools.js';
  import { isFinished, type Pane, type PaneKind, type View } from './view.svelte.js';
  import ViewerPane from './ViewerPane.svelte';
  import WindowFields from './WindowFields.svelte';

  interface Props {
    view: View;
    panes: readonly Pane[];
    /** How many pictures lie behind one another in the view's plane, and which of them is shown. */
    slices?: number;
    slice?: number;
    /** Whether the panes can show other planes. */
    isStack?: boolean;
  }
  let { view, panes, slices = 1, slice = $bindable(0), isStack = false }: Props = $props();

  const planes: Plane[] = ['axial', 'coronal', 'sagittal'];
  let width = $state(0);
  let height = $state(0);
  let hovered = false;
  let root: HTMLElement;

  /** Each kind is derived apart, so that a new picture in one pane repaints no others. */
  function shading(kind: PaneKind) {
    const lead = $derived.by(() => {
      const pictured = panes.filter((pane) => pane.kind === kind && pane.picture);
      return (pictured.find(({ leads }) => leads) ?? pictured.at(0))?.picture;
    });
    const shaded = $derived(lead && { picture: lead, window: view.windowOf(kind, lead) });
    return () => shaded;
  }
  const shadings = {
    image: shading('image'),
    difference: shading('difference'),
    guidance: shading('guidance'),
    sinogram: shading('sinogram'),
  };
  const images = $derived(shadings.image());
  const presetNames = Object.keys(presets) as PresetName[];
  const fitting = $derived(
    presetNames.filter(
      (name) => name === 'auto' || name === 'full' || (images && presets[name].window(images.picture)),
    ),
  );

  const shown = $derived.by(() => {
    const enlarged = panes.filter(({ id }) => id === view.enlarged);
    return enlarged.length > 0 ? enlarged : panes;
  });

  /** As many columns as make the pictures largest. */
  const columns = $derived.by(() => {
    const side = (across: number) => Math.min(width / across, height / Math.ceil(shown.length / across));
    return shown.reduce((best, _, index) => (side(index + 1) > side(best) ? index + 1 : best), 1);
  });

  const finished = $derived(shown.filter(isFinished));

  function save() {
    const shaded = finished.map((pane) => ({
      ...pane,
      window: shadings[pane.kind]()?.window ?? view.windowOf(pane.kind, pane.picture),
    }));
    void saveFigure(shaded, columns);
  }

  const step = (by: number) => (slice = Math.min(Math.max(slice + by, 0), slices - 1));

  function onkeydown(event: KeyboardEvent) {
    const typing =
      event.target instanceof Element && event.target.closest('input:not([type=checkbox]), select, textarea, dialog');
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!hovered && !root.contains(document.activeElement)) return;
    const actions: Partial<Record<string, () => unknown>> = {
      ...Object.fromEntries(toolNames.map((name) => [tools[name].key, () => (view.tool = name)])),
      ArrowUp: () => step(-1),
      ArrowDown: () => step(1),
      '+': () => view.cameraOf('image').zoomBy(1.25),
      '-': () => view.cameraOf('image').zoomBy(0.8),
      '0': () => view.reset(),
      h: () => (view.showsHistogram = !view.showsHistogram),
      Escape: () => (view.line = view.sketch = view.enlarged = undefined),
    };
    if (!actions[event.key]) return;
    event.preventDefault();
    actions[event.key]?.();
  }
</script>

<svelte:window {onkeydown} />

<section
  class="card"
  aria-label="Viewer"
  bind:this={root}
  onpointerenter={() => (hovered = true)}
  onpointerleave={() => (hovered = false)}
>
  <header class="row">
    <span class="tools">
      {#each toolNames as name (name)}
        {@const { icon, label, key } = tools[name]}
        <IconButton
          {icon}
          {label}
          hint="{label} ({key.toUpperCase()})"
          aria-pressed={view.tool === name}
          onclick={() => (view.tool = name)}
        />
      {/each}
      <IconButton icon={RotateCcw} label="Reset the view" hint="Reset the view (0)" onclick={() => view.reset()} />
      <IconButton
        icon={ChartColumn}
        label="Histogram"
        hint="Histogram, and the window of each kind of pane (H)"
        aria-pressed={view.showsHistogram}
        onclick={() => (view.showsHistogram = !view.showsHistogram)}
      />
      <IconButton
        icon={ImageDown}
        label="Save the panes as a figure"
        hint="Save the panes as a labelled figure, at full resolution"
        disabled={finished.length < shown.length}
        onclick={save}
      />
    </span>
    <select
      aria-label="Window preset"
      value={view.custom.image ? 'custom' : fitting.includes(view.preset) ? view.preset : 'auto'}
      onchange={(event) => view.choose(event.currentTarget.value as PresetName)}
    >
      {#each presetNames as name (name)}<option value={name} disabled={!fitting.includes(name)}>
          {presets[name].label}
        </option>{/each}
      <option value="custom" hidden>Custom</option>
    </select>
    {#if images}<span class="fields"><WindowFields {view} kind="image" {...images} /></span>{/if}
    {#if slices > 1}
      <span class="row slices">
        {#if isStack}
          <select aria-label="Plane" bind:value={() => view.plane, (plane) => view.turnTo(plane)}>
            {#each planes as plane (plane)}<option value={plane}>{capitalised(plane)}</option>{/each}
          </select>
        {/if}
        <input type="range" aria-label="Slice" min="0" max={slices - 1} bind:value={slice} />
        <span class="small number">{slice + 1} / {slices}</span>
      </span>
    {/if}
  </header>
  <div class="panes" style:--columns={columns} bind:clientWidth={width} bind:clientHeight={height}>
    {#each shown as pane (pane.id)}
      <ViewerPane
        {pane}
        {view}
        window={shadings[pane.kind]()?.window}
        enlargeable={panes.length > 1}
        onstep={slices > 1 ? step : undefined}
      />
    {/each}
  </div>
  {#if view.showsHistogram || view.line || view.regions.length > 0}
    <div class="instruments">
      {#if view.showsHistogram}<Histogram {view} shadingOf={(kind) => shadings[kind]()} />{/if}
      {#if view.line}<LineProfile {view} {panes} line={view.line} />{/if}
      {#if view.regions.length > 0}<Regions {view} {panes} />{/if}
    </div>
  {/if}
</section>

<style>
  section {
    container-type: inline-size;
    display: flex;
    flex: 1;
    flex-direction: column;
    min-height: 220px;
    overflow: hidden;
  }
  header {
    padding: 5px 10px 5px 6px;
  }
  .tools {
    display: flex;
  }
  .slices {
    flex: 0 1 340px;
    margin-left: auto;
  }
  .panes {
    display: grid;
    flex: 1;
    grid-auto-rows: minmax(0, 1fr);
    grid-template-columns: repeat(var(--columns), minmax(0, 1fr));
    gap: 1px;
    min-height: 0;
    background: black;
  }
  .instruments {
    display: flex;
    flex: none;
    flex-wrap: wrap;
    max-height: 45%;
    overflow-y: auto;
  }
  .instruments > :global(section) {
    display: flex;
    flex: 1 1 var(--basis, 280px);
    flex-direction: column;
    min-width: 0;
    padding: 2px 6px 6px 12px;
    box-shadow: 1px 1px var(--line);
  }
  /* The histogram has the same fields. */
  @container (width < 620px) {
    .fields {
      display: none;
    }
  }
</style>
