<!-- A regularizer's weight γ: as trained, fitted to the scan, or set by hand. -->
<script lang="ts">
  import type { MethodSummary } from '../../../main/protocol.js';
  import Segmented from '../../components/Segmented.svelte';
  import { short } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import type { Chosen } from '../../state/reconstruction.svelte.js';

  interface Props {
    name: string;
    chosen: Chosen;
    summary?: MethodSummary;
    onchange(chosen: Chosen): void;
  }
  let { name, chosen, summary, onchange }: Props = $props();

  const sources = [
    {
      value: 'trained',
      label: 'Trained',
      hint: 'The weight that it was trained with. Right for a scan like the training.',
    },
    { value: 'auto', label: 'Fit to scan', hint: 'Fit the intensity scale and the weight from this scan alone.' },
  ] as const;

  const gamma = $derived(typeof chosen.weight === 'number' ? chosen.weight : summary?.gamma);
  const source = $derived(chosen.weight ?? summary?.weight);

  /** The slider spans a decade to either side of the last weight that did not come from it. */
  let middle = $state<number>();
  $effect(() => {
    if (gamma && (!middle || typeof chosen.weight !== 'number' || Math.abs(Math.log10(gamma / middle)) > 1.01))
      middle = gamma;
  });

  /** The intensity stays as it was fitted, so that only the weight moves. */
  function set(weight: number) {
    if (weight > 0) onchange({ id: chosen.id, weight, intensity: summary?.intensity });
  }
</script>

<div class="stack" role="group" aria-label="Weight of {name}">
  <Segmented
    label="Source of the weight"
    choices={sources}
    value={source === 'trained' || source === 'auto' ? source : undefined}
    onchange={(weight) => onchange({ id: chosen.id, weight })}
  />
  {#if gamma && middle}
    <div class="row">
      <span
        class="explained"
        {@attach tip('γ, the weight: more gives a smoother image, less keeps more detail and noise.')}
      >
        γ
      </span>
      <input
        type="range"
        aria-label="Move the weight"
        min="-1"
        max="1"
        step="0.02"
        value={Math.log10(gamma / middle)}
        oninput={({ currentTarget }) => set(Number(((middle ?? 1) * 10 ** currentTarget.valueAsNumber).toPrecision(3)))}
      />
      <input
        type="number"
        class="plain"
        aria-label="Weight"
        min="0"
        step="any"
        value={gamma === chosen.weight ? gamma : Number(gamma.toPrecision(3))}
        onchange={({ currentTarget }) => set(currentTarget.valueAsNumber)}
      />
    </div>
  {/if}
  {#if summary?.weight === 'auto' && source === 'auto'}
    <p class="muted small">
      Fitted: γ = {short(summary.gamma, 3)}, with the value {short(summary.intensity, 3)} taken as 1.
    </p>
  {/if}
</div>

<style>
  [role='group'] {
    gap: 6px;
    margin: -2px 0 4px 6px;
    padding-left: 14px;
    border-left: 1px solid var(--line);
  }
  input[type='number'] {
    width: 96px;
  }
</style>
