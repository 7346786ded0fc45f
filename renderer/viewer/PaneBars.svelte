<!-- A pane's colour bar, and its scale bar. -->
<script lang="ts">
  import type { Picture } from '../../main/protocol.js';
  import { short } from '../lib/format.js';
  import { coloursOf } from './paint.js';
  import { endsOf, extentOf, type GreyWindow, roundLength, unitOf } from './picture.js';
  import type { PaneKind } from './view.svelte.js';

  interface Props {
    picture: Picture;
    kind: PaneKind;
    window: GreyWindow;
    /** Of the whole picture and of the pane, on the screen. */
    drawnWidth: number;
    paneWidth: number;
  }
  let { picture, kind, window, drawnWidth, paneWidth }: Props = $props();

  const [low, high] = $derived(endsOf(window));
  const { width, unit } = $derived(extentOf(picture));
  const length = $derived(roundLength(((paneWidth / 5) * width) / drawnWidth));
</script>

<div class="colours" role="img" aria-label="Colour bar from {short(low, 3)} to {short(high, 3)} {unitOf(picture)}">
  {short(low, 3)}<i style:background="linear-gradient(to right, {coloursOf(kind).join()})"></i>{short(high, 3)}
  {unitOf(picture)}
</div>
{#if kind !== 'sinogram'}
  <div class="scale" role="img" aria-label="Scale bar of {short(length)} {unit}">
    <span>{short(length)} {unit}</span>
    <i style:width="{(length * drawnWidth) / width}px"></i>
  </div>
{/if}

<style>
  div {
    position: absolute;
    display: flex;
    font-size: 10.5px;
    line-height: 1.3;
    white-space: nowrap;
    pointer-events: none;
  }
  .colours,
  span {
    padding: 1px 4px;
    border-radius: 4px;
    background: #000a;
  }
  .colours {
    top: 27px;
    left: 9px;
    align-items: center;
    gap: 5px;
  }
  .colours i {
    width: 48px;
    height: 6px;
    outline: 1px solid #66727f;
  }
  .scale {
    right: 6px;
    bottom: 9px;
    flex-direction: column;
    align-items: end;
    gap: 2px;
  }
  .scale i {
    height: 3px;
    outline: 1px solid #000a;
    background: white;
  }
</style>
