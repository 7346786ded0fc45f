<script lang="ts">
  import type { Progress } from '../../main/protocol.js';
  import { capitalised, count, duration } from '../lib/format.js';
  import Spinner from './Spinner.svelte';

  /** `label` stands in until the first progress is reported. */
  let { progress, label = 'Working…' }: { progress?: Progress; label?: string } = $props();
</script>

<div class="row small muted" role="status">
  {#if progress && progress.total > 1}
    <span class="track"><span style:width="{(100 * progress.done) / progress.total}%"></span></span>
    <span class="truncate">
      {capitalised(progress.task)}: {count(progress.done)} of {count(progress.total)}{progress.secondsLeft
        ? `, ${duration(progress.secondsLeft)} left`
        : ''}
    </span>
  {:else}
    <Spinner /><span class="truncate">{progress ? capitalised(progress.task) : label}</span>
  {/if}
</div>

<style>
  div {
    font-variant-numeric: tabular-nums;
  }
  .track {
    display: flex;
    flex: none;
    width: 90px;
    height: 5px;
    overflow: hidden;
    border-radius: 3px;
    background: var(--line);
  }
  .track span {
    background: var(--accent);
  }
</style>
