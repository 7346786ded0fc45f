<!-- How the values of one kind of pane are spread, with its window over them. Dragging across it sets the window. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import type { Picture } from '../../main/protocol.js';
  import IconButton from '../components/IconButton.svelte';
  import { between, endsOf, fullWindow, type GreyWindow, histogram, valueText } from './picture.js';
  import { type PaneKind, paneKinds, type View } from './view.svelte.js';
  import WindowFields from './WindowFields.svelte';

  interface Props {
    view: View;
    shadingOf(kind: PaneKind): { picture: Picture; window: GreyWindow } | undefined;
  }
  let { view, shadingOf }: Props = $props();

  const bins = 160;
  let wanted = $state<PaneKind>('image');
  let dragFrom: number | undefined;

  const kinds = $derived((Object.keys(paneKinds) as PaneKind[]).filter((kind) => shadingOf(kind)));
  const kind = $derived(kinds.includes(wanted) ? wanted : 'image');
  const shading = $derived(shadingOf(kind));
  const picture = $derived(shading?.picture);
  const range = $derived(picture ? fullWindow(picture) : between(0, 1));
  const [lowest, highest] = $derived(endsOf(range));

  /** Air outnumbers all else, so the heights are logarithms. */
  const outline = $derived.by(() => {
    const heights = picture ? Array.from(histogram(picture, range, bins), Math.log1p) : [];
    const tallest = Math.max(...heights, 1);
    return `M0 1${heights.map((height) => `V${1 - height / tallest}h1`).join('')}V1Z`;
  });

  function valueAt({ clientX, currentTarget }: PointerEvent & { currentTarget: Element }) {
    const { left, width } = currentTarget.getBoundingClientRect();
    return lowest + ((clientX - left) / width) * range.width;
  }

  function drag(to: number) {
    if (dragFrom !== undefined && to !== dragFrom)
      view.custom[kind] = between(Math.min(dragFrom, to), Math.max(dragFrom, to));
  }
</script>

<section aria-label="Histogram">
  <header class="row">
    <select aria-label="Histogram of" bind:value={() => kind, (to) => (wanted = to)}>
      {#each kinds as each (each)}<option value={each}>{paneKinds[each]}</option>{/each}
    </select>
    {#if shading}<WindowFields {view} {kind} {...shading} />{/if}
    <span class="grow"></span>
    <IconButton icon={X} label="Close the histogram" onclick={() => (view.showsHistogram = false)} />
  </header>
  {#if shading}
    <svg
      role="img"
      aria-label="The count of pixels against their value, on a logarithmic scale"
      viewBox="0 0 {bins} 1"
      preserveAspectRatio="none"
      onpointerdown={(event) => {
        event.currentTarget.setPointerCapture(event.pointerId);
        dragFrom = valueAt(event);
      }}
      onpointermove={(event) => drag(valueAt(event))}
      onlostpointercapture={() => (dragFrom = undefined)}
    >
      <path d={outline} />
      <rect
        x={(bins * (endsOf(shading.window)[0] - lowest)) / range.width}
        width={(bins * shading.window.width) / range.width}
        height="1"
      />
    </svg>
    <p class="row small muted">
      <span>{valueText(shading.picture, lowest)}</span><span>log count</span>
      <span>{valueText(shading.picture, highest)}</span>
    </p>
  {/if}
</section>

<style>
  header {
    margin: 3px 0;
  }
  svg {
    flex: 1 1 64px;
    min-height: 0;
    margin-right: 6px;
    cursor: col-resize;
    touch-action: none;
  }
  path {
    fill: var(--line-strong);
  }
  rect {
    fill: var(--accent);
    opacity: 0.22;
  }
  p {
    justify-content: space-between;
    margin-right: 6px;
  }
</style>
