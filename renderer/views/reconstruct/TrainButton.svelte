<!-- Starts a training on the open scan, and stops it. It stays one button, so that the keyboard's focus stays on it. -->
<script lang="ts">
  import { tick } from 'svelte';
  import { tip } from '../../lib/tooltip.js';
  import { scanTraining } from '../../state/scan-training.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import TrainDialog from './TrainDialog.svelte';

  let { disabled }: { disabled: boolean } = $props();

  const { run, obstacle } = $derived(scanTraining);
  const hint = $derived(
    run?.isOurs
      ? 'End the run here. Its best model is kept.'
      : (obstacle ?? 'Adapt a regularizer to this scan, with no true image. It first says how long that will take.'),
  );
  let button: HTMLButtonElement;
  let isAsking = $state(false);

  function press() {
    if (run?.isOurs) void shell.attempt(() => scanTraining.stop());
    else isAsking = true;
  }

  async function close() {
    isAsking = false;
    await tick();
    button.focus();
  }
</script>

<button
  bind:this={button}
  class:muted={obstacle}
  disabled={disabled && !run?.isOurs}
  onclick={press}
  {@attach tip(hint)}
>
  {run?.isOurs ? 'Stop training' : 'Train on this scan…'}
</button>
{#if isAsking}<TrainDialog onclose={close} />{/if}

<style>
  .muted {
    color: var(--muted);
  }
</style>
