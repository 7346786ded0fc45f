<!-- A window's width and level, to read and to type. -->
<script lang="ts">
  import type { Picture } from '../../main/protocol.js';
  import { tip } from '../lib/tooltip.js';
  import { type GreyWindow, unitOf } from './picture.js';
  import type { PaneKind, View } from './view.svelte.js';

  let { view, kind, picture, window }: { view: View; kind: PaneKind; picture: Picture; window: GreyWindow } = $props();

  const parts = [
    { part: 'width', letter: 'W', hint: 'The width of the window: the span of values drawn from black to white.' },
    { part: 'level', letter: 'L', hint: 'The level of the window: the value drawn in middle grey.' },
  ] as const;

  const shown = (value: number) => (Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3)));

  function set(part: keyof GreyWindow, field: HTMLInputElement) {
    const typed = { ...window, [part]: field.valueAsNumber };
    if (typed.width > 0 && Number.isFinite(typed.level)) view.custom[kind] = typed;
    else field.valueAsNumber = shown(window[part]);
  }
</script>

<span class="row small muted">
  {#each parts as { part, letter, hint } (part)}
    <span class="explained" {@attach tip(hint)}>{letter}</span>
    <input
      type="number"
      class="plain"
      step="any"
      aria-label="Window {part}"
      value={shown(window[part])}
      onchange={({ currentTarget }) => set(part, currentTarget)}
    />
  {/each}
  {unitOf(picture)}
</span>

<style>
  .row {
    gap: 4px;
  }
  .row input[type='number'] {
    width: 66px;
    padding: 0 5px;
    color: var(--text);
  }
</style>
