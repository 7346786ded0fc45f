<!-- Linked panes under one toolbar. -->
<script lang="ts">
  import RotateCcw from '@lucide/svelte/icons/rotate-ccw';
  import IconButton from '../components/IconButton.svelte';
  import { short } from '../lib/format.js';
  import { tip } from '../lib/tooltip.js';
  import Measurements from './Measurements.svelte';
  import { type PresetName, presets } from './presets.js';
  import { toolNames, tools } from './tools.js';
  import type { Pane, PaneKind, View } from './view.svelte.js';
  import ViewerPane from './ViewerPane.svelte';

  interface Props {
    view: View;
    panes: readonly Pane[];
    slices?: number;
    slice?: number;
  }
  let { view, panes, slices = 1, slice = $bindable(0) }: Props = $props();

  let width = $state(0);
  let height = $state(0);
  let hovered = false;
  let pressed = $state(false);
  let root: HTMLElement;

  function leadOf(kind: PaneKind) {
    const pictured = panes.filter((pane) => pane.kind === kind && pane.picture);
    return (pictured.find(({ leads }) => leads) ?? pictured.at(0))?.picture;
  }
  const leadImage = $derived(leadOf('image'));
  const leadDifference = $derived(leadOf('difference'));
  const leadSinogram = $derived(leadOf('sinogram'));
  const windows = $derived({
    image: leadImage && view.windowOf('image', leadImage),
    difference: leadDifference && view.windowOf('difference', leadDifference),
    sinogram: leadSinogram && view.windowOf('sinogram', leadSinogram),
  });
  const presetNames = Object.keys(presets) as PresetName[];
  const fitting = $derived(
    presetNames.filter((name) => name === 'auto' || name === 'full' || (leadImage && presets[name].window(leadImage))),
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

  // The panel takes room from the panes, so it opens only when the pointer has let go of them.
  let measuring = $state(false);
  $effect(() => {
    if (!pressed) measuring = view.measurement !== undefined;
  });

  const step = (by: number) => (slice = Math.min(Math.max(slice + by, 0), slices - 1));

  function onkeydown(event: KeyboardEvent) {
    const typing = event.target instanceof Element && event.target.closest('input, select, dialog');
    if (typing || event.ctrlKey || event.metaKey || event.altKey) return;
    if (!hovered && !root.contains(document.activeElement)) return;
    const actions: Partial<Record<string, () => unknown>> = {
      ...Object.fromEntries(toolNames.map((name) => [tools[name].key, () => (view.tool = name)])),
      ArrowUp: () => step(-1),
      ArrowDown: () => step(1),
      '+': () => view.cameraOf('image').zoomBy(1.25),
      '-': () => view.cameraOf('image').zoomBy(0.8),
      '0': () => view.reset(),
      Escape: () => (view.measurement = view.enlarged = undefined),
    };
    if (!actions[event.key]) return;
    event.preventDefault();
    actions[event.key]?.();
  }
</script>

<svelte:window {onkeydown} onpointerup={() => (pressed = false)} />

<section
  class="card"
  aria-label="Viewer"
  bind:this={root}
  onpointerenter={() => (hovered = true)}
  onpointerleave={() => (hovered = false)}
  onpointerdown={() => (pressed = true)}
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
    </span>
    <select
      aria-label="Window preset"
      value={view.dragged.image ? 'custom' : fitting.includes(view.preset) ? view.preset : 'auto'}
      onchange={(event) => view.choose(event.currentTarget.value as PresetName)}
    >
      {#each presetNames as name (name)}<option value={name} disabled={!fitting.includes(name)}>
          {presets[name].label}
        </option>{/each}
      <option value="custom" hidden>Custom</option>
    </select>
    {#if windows.image}
      <output
        class="muted small number"
        aria-label="Window"
        {@attach tip(
          'The window: values within W/2 of the level L are drawn from black to white. Drag to change them.',
        )}
      >
        W {short(windows.image.width, 3)} · L {short(windows.image.level, 3)}
      </output>
    {/if}
    {#if slices > 1}
      <label class="row slices">
        <input type="range" aria-label="Slice" min="0" max={slices - 1} bind:value={slice} />
        <span class="small number">{slice + 1} / {slices}</span>
      </label>
    {/if}
  </header>
  <div class="panes" style:--columns={columns} bind:clientWidth={width} bind:clientHeight={height}>
    {#each shown as pane (pane.id)}
      <ViewerPane
        {pane}
        {view}
        window={windows[pane.kind]}
        enlargeable={panes.length > 1}
        onstep={slices > 1 ? step : undefined}
      />
    {/each}
  </div>
  {#if measuring && view.measurement}<Measurements {view} {panes} measurement={view.measurement} />{/if}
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
    flex: 0 1 300px;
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
  @container (width < 440px) {
    output {
      display: none;
    }
  }
</style>
