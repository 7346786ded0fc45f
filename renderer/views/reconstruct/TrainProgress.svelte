<!-- The run on the open scan: its traces while it trains, and then what came of it. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import ChartCard from '../../charts/ChartCard.svelte';
  import { gainChart, lossChart, plotOf } from '../../charts/traces.js';
  import IconButton from '../../components/IconButton.svelte';
  import Notice from '../../components/Notice.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { percent } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { choices } from '../../state/reconstruction.svelte.js';
  import { runs } from '../../state/runs.svelte.js';
  import { scanTraining } from '../../state/scan-training.svelte.js';
  import Phases from '../train/Phases.svelte';

  let { run }: { run: FollowedRun } = $props();

  const start = $derived(library.entries.find(({ id }) => id === choices.training?.start)?.name ?? 'its start');
  const ending = $derived.by(() => {
    const failure = run.training?.failure ?? run.following.failure;
    if (failure) return { tone: 'bad', text: explain(failure) } as const;
    const { gain } = scanTraining;
    const isWhole = run.status === 'finished';
    if (gain > 0) {
      const text = `“${run.name}” predicts the left-out views with ${percent(gain)} less misfit than ${start}.`;
      return { tone: 'good', text: isWhole ? text : `Stopped early. ${text}` } as const;
    }
    const why = isWhole
      ? 'The slices that were kept apart show no gain'
      : 'The training was stopped before it showed a gain';
    return { tone: 'accent', text: `${why}, so the run kept its start. Go on using ${start}.` } as const;
  });
</script>

{#snippet toTrain()}
  {#if run.state}<button onclick={() => runs.watch(run.folder)}>Show in Train</button>{/if}
{/snippet}

{#if scanTraining.hasEnded}
  <Notice {...ending}>
    {@render toTrain()}
    <IconButton icon={X} label="Dismiss" hint="" onclick={() => scanTraining.dismiss()} />
  </Notice>
{:else}
  <section aria-label="Training on this scan">
    <div class="card stack">
      <h3 class="truncate">Training from {start}</h3>
      <Phases {run} />
      <ProgressBar progress={run.training?.progress} label={run.status === 'halting' ? 'Stopping…' : 'Working…'} />
      <div class="row">{@render toTrain()}</div>
    </div>
    {#each [lossChart, gainChart] as chart (chart)}
      <ChartCard plot={plotOf(chart, [run], 'seconds')} hint={chart.hint} empty="Appears with the first steps." />
    {/each}
  </section>
{/if}

<style>
  section {
    display: grid;
    flex: none;
    grid-template: 170px / repeat(3, minmax(0, 1fr));
    gap: var(--gap);
  }
  .card {
    padding: 10px 12px;
  }
  .row {
    margin-top: auto;
  }
</style>
