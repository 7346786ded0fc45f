<!-- A run as it trains, or as it ended. -->
<script lang="ts">
  import Busy from '../../components/Busy.svelte';
  import Failed from '../../components/Failed.svelte';
  import Notice from '../../components/Notice.svelte';
  import Page from '../../components/Page.svelte';
  import { explain } from '../../lib/labels.js';
  import { tip } from '../../lib/tooltip.js';
  import { app } from '../../state/app.svelte.js';
  import { type FollowedRun, statuses } from '../../state/followed-run.svelte.js';
  import { runs } from '../../state/runs.svelte.js';
  import RunControls from './RunControls.svelte';
  import RunLook from './RunLook.svelte';
  import RunNumbers from './RunNumbers.svelte';
  import Traces from './Traces.svelte';

  let { run }: { run: FollowedRun } = $props();

  const failure = $derived(run.training?.failure);
  const carryOn = 'Every finished step is saved: Resume carries on from the last.';
</script>

<Page title="Train">
  {#snippet summary()}
    <b class="truncate" {@attach tip(run.folder)}>{run.name}</b>
    {#if run.config}<span class="muted truncate">{app.titleOf(run.config.model)}</span>{/if}
    <output class="badge {statuses[run.status].tone}" aria-label="Status">{statuses[run.status].label}</output>
  {/snippet}
  {#snippet actions()}<RunControls {run} />{/snippet}

  {#if run.following.failure}
    <Failed title="The run cannot be read" failure={run.following.failure} onretry={() => run.follow()}>
      <button onclick={() => runs.close(run.folder)}>Close it</button>
    </Failed>
  {:else if failure && !run.training?.hasFolder}
    <Failed
      title="Training could not start"
      {failure}
      onretry={() => runs.close(run.folder)}
      retryLabel="Back to the form"
    />
  {:else if !run.state}
    <Busy title={run.isOurs ? 'Preparing the data' : 'Reading the run'} progress={run.training?.progress} />
  {:else}
    {#if run.status === 'interrupted'}
      <Notice tone="caution" text="{failure ? explain(failure) : 'This run was cut short.'} {carryOn}" />
    {:else if failure || run.status === 'failed'}
      <Notice tone="bad" text={explain(failure ?? run.last('end') ?? { message: 'The run failed.' })} />
    {/if}
    {#if run.training?.warnings.length}
      <Notice tone="caution" text={explain({ message: run.training.warnings.slice(-2).join('\n') })} />
    {/if}
    <RunNumbers {run} />
    <div>
      <Traces />
      {#key run}<RunLook {run} />{/key}
    </div>
  {/if}
</Page>

<style>
  div {
    display: grid;
    flex: 1;
    grid-template: minmax(0, 1fr) / minmax(0, 1fr) max(340px, 30%);
    gap: var(--gap);
    min-height: 460px;
  }
</style>
