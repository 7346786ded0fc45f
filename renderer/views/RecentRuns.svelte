<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { untrack } from 'svelte';
  import type { RunSummary } from '../../main/protocol.js';
  import IconButton from '../components/IconButton.svelte';
  import Notice from '../components/Notice.svelte';
  import ProgressBar from '../components/ProgressBar.svelte';
  import { baseName, count, plural, validationOf } from '../lib/format.js';
  import { tip } from '../lib/tooltip.js';
  import { perform } from '../state/actions.js';
  import { app } from '../state/app.svelte.js';
  import { call } from '../state/connection.svelte.js';
  import { statuses, statusOf } from '../state/followed-run.svelte.js';
  import { Operation } from '../state/operation.svelte.js';
  import { runs } from '../state/runs.svelte.js';
  import { shell } from '../state/shell.svelte.js';

  const summaries = new Operation<RunSummary[]>();
  $effect(() => {
    const folders = app.preferences.recentRuns.map(({ folder }) => folder);
    untrack(() => void summaries.run((hooks) => call('summariseRuns', { folders }, hooks)));
  });

  const listed = $derived(
    summaries.result?.map((run) => ({ ...run, folder: run.path, status: statusOf(run.path, run.status) })) ?? [],
  );
  const unfinished = $derived(
    listed.find(
      ({ folder, status }) =>
        (status === 'paused' || status === 'interrupted') &&
        app.preferences.recentRuns.some((run) => run.folder === folder && run.unfinished),
    ),
  );

  const dates = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });
  const dateOf = (text: string) => (Number.isNaN(Date.parse(text)) ? '' : dates.format(Date.parse(text)));

  async function forget(folder: string) {
    await call('forgetRun', { folder });
    await app.readPreferences();
  }
</script>

{#if unfinished}
  {@const { folder, status, steps } = unfinished}
  <Notice
    tone="caution"
    text="“{baseName(folder)}” was {status} after {plural(steps, 'step')}. It can carry on from there."
  >
    <button class="quiet" onclick={() => shell.attempt(() => runs.halt(folder, 'stop'))}>Leave it</button>
    <button class="primary" onclick={() => shell.attempt(() => runs.resume(folder))}>Resume</button>
  </Notice>
{/if}

<section class="card" aria-label="Recent runs">
  <header class="row">
    <h2 class="grow">Recent runs</h2>
    <button onclick={() => perform('openRun')}>Open a run or sweep…</button>
  </header>
  {#if listed.length > 0}
    <table>
      <thead>
        <tr>
          <th>Name</th><th>Model</th><th>Status</th><th class="number">Steps</th>
          <th class="number">Validation</th><th class="number">Begun</th><td></td>
        </tr>
      </thead>
      <tbody>
        {#each listed as { folder, model, status, steps, validationPsnr, validationGain, created } (folder)}
          <tr>
            <th>
              <button class="quiet name" onclick={() => runs.watch(folder)} {@attach tip(folder)}>
                <span class="truncate">{baseName(folder)}</span>
              </button>
            </th>
            <td>{app.titleOf(model)}</td>
            <td><span class="badge {statuses[status].tone}">{statuses[status].label}</span></td>
            <td class="number">{count(steps)}</td>
            <td class="number">{validationOf({ validationPsnr, validationGain })}</td>
            <td class="number muted">{dateOf(created)}</td>
            <td class="number">
              <IconButton
                icon={X}
                label="Remove from this list"
                hint="Remove from this list. The folder stays."
                onclick={() => shell.attempt(() => forget(folder))}
              />
            </td>
          </tr>
        {/each}
      </tbody>
    </table>
  {:else}
    <div class="empty muted">
      {#if summaries.failure}{summaries.failure.message}
      {:else if summaries.result}Runs that you train or open appear here. Those of the command line open too.
      {:else}<ProgressBar label="Reading…" />{/if}
    </div>
  {/if}
</section>

<style>
  header {
    padding: 12px 12px 8px 18px;
  }
  tr > :first-child {
    padding-left: 18px;
  }
  tbody :is(th, td) {
    padding-block: 3px;
  }
  .name {
    max-width: 260px;
    margin-left: -13px;
    color: var(--accent);
  }
  .empty {
    padding: 4px 18px 18px;
  }
</style>
