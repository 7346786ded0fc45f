<!-- The charts of all open runs, under their legend. -->
<script lang="ts">
  import ChartCard from '../../charts/ChartCard.svelte';
  import type { Range } from '../../charts/decimate.js';
  import {
    axes,
    type Axis,
    gainChart,
    lossChart,
    maidCharts,
    plotOf,
    validationChart,
    weightSearchOf,
  } from '../../charts/traces.js';
  import Segmented from '../../components/Segmented.svelte';
  import { baseName } from '../../lib/format.js';
  import { pickRun } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { choices, runs } from '../../state/runs.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import Phases from './Phases.svelte';
  import RunTable from './RunTable.svelte';

  /** Shared by all the charts. */
  let range = $state.raw<Range>();

  const trainingOf = (model?: string) => app.methodOf(model)?.training;
  const some = (...kinds: ReturnType<typeof trainingOf>[]) =>
    runs.open.some(({ config }) => kinds.includes(trainingOf(config?.model)));
  const withMaid = $derived(some('bilevel'));
  const withEpochs = $derived(some('adversarial', 'end to end'));
  const firstRow = $derived([
    lossChart,
    ...(runs.open.some(({ hasTruth }) => hasTruth) ? [validationChart] : []),
    ...(runs.open.some(({ hasTruth }) => !hasTruth) ? [gainChart] : []),
  ]);
  const rows = $derived(withMaid ? [firstRow, maidCharts] : withEpochs ? [firstRow] : []);
  const others = $derived(app.preferences.recentRuns.filter(({ folder }) => !choices.folders.includes(folder)));
  const waiting = 'Appears with the first step.';
  const validates = $derived(Boolean(runs.focused?.config?.options.validate));

  function overlay(folder: string) {
    if (folder === 'other') void shell.attempt(() => pickRun({ beside: true }));
    else runs.overlay([folder]);
  }
</script>

<div class="traces">
  <header>
    <div class="grow">
      {#if runs.focused}<Phases run={runs.focused} />{/if}
    </div>
    {#if range}<button onclick={() => (range = undefined)}>Zoom out</button>{/if}
    <select
      aria-label="Overlay a run"
      onchange={({ currentTarget }) => {
        overlay(currentTarget.value);
        currentTarget.value = '';
      }}
    >
      <option value="" hidden selected>Overlay…</option>
      {#each others as { folder } (folder)}<option value={folder}>{baseName(folder)}</option>{/each}
      <option value="other">Another run, or a sweep…</option>
    </select>
    <Segmented
      label="Against"
      choices={Object.entries(axes).map(([value, axis]) => ({ value: value as Axis, ...axis }))}
      value={choices.axis}
      onchange={(axis) => ([choices.axis, range] = [axis, undefined])}
    />
  </header>
  {#if runs.open.length > 1}<RunTable />{/if}
  {#each rows as charts, row (row)}
    <div class="charts">
      {#each charts as chart (chart)}
        <ChartCard
          plot={plotOf(chart, runs.open, choices.axis)}
          hint={chart.hint}
          empty={chart === validationChart && !validates ? 'This run has no patient for validation.' : waiting}
          bind:range
        />
      {/each}
    </div>
  {/each}
  {#if some('weight search', 'adversarial')}
    <div class="charts">
      <ChartCard
        plot={weightSearchOf(runs.open)}
        hint="The weight with the lowest loss is the one that is kept."
        empty="Appears when the weight is tuned."
      />
    </div>
  {/if}
</div>

<style>
  .traces {
    display: flex;
    flex-direction: column;
    gap: var(--gap);
  }
  header {
    display: flex;
    align-items: start;
    gap: 8px;
    margin-bottom: -4px;
  }
  .traces > :global(.listing) {
    max-height: 27%;
  }
  header > button {
    min-height: 28px;
  }
  select {
    width: 104px;
  }
  .charts {
    display: grid;
    flex: 1;
    grid-auto-columns: minmax(0, 1fr);
    grid-auto-flow: column;
    gap: var(--gap);
    min-height: 0;
  }
</style>
