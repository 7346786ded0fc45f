<script lang="ts">
  import type { Progress } from '../../main/protocol.js';
  import { capitalised, count, duration } from '../lib/format.js';
  import Spinner from './Spinner.svelte';

  /** `label` stands in until the first progress is reported. */
  let { progress, label = 'Working…' }: { progress?: Progress; label?: string } = $props();

  const amountOf = ({ done, total }: Progress) =>
    total > 1 ? `${count(Math.floor(done))} of ${count(total)}` : `${Math.floor(100 * done)}%`;
</script>

<div class="row small muted" role="status">
  {#if progress && progress.done < progress.total && (progress.total > 1 || progress.done > 0)}
    <span class="track"><span style:width="{(100 * progress.done) / progress.total}%"></span></span>
    <span class="truncate">
      {capitalised(progress.task)}: {amountOf(progress)}{progress.secondsLeft && progress.done >= progress.total / 10
        ? `, ${duration(progress.secondsLeft)} left`
        : ''}
    </span>
  {:else}
    <Spinner /><span class="truncate">
      {progress && progress.done < progress.total ? capitalised(progress.task) : label}
    </span>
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
