<!-- What a new run would use and cost, and the button that starts it. -->
<script lang="ts">
  import Play from '@lucide/svelte/icons/play';
  import type { ResultOf } from '../../../main/protocol.js';
  import CommandLine from '../../components/CommandLine.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Facts from '../../components/Facts.svelte';
  import Notice from '../../components/Notice.svelte';
  import Spinner from '../../components/Spinner.svelte';
  import { bytes, foreseen, plural } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import { setupFacts } from '../../lib/setup.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import type { Operation } from '../../state/operation.svelte.js';
  import { choices, runs } from '../../state/runs.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import { trainings } from '../../state/trainings.svelte.js';

  let { plan }: { plan: Operation<ResultOf<'planTraining'>> } = $props();

  const { result, failure, busy, warnings } = $derived(plan);
  const fits = $derived(result !== undefined && result.bytes <= result.bytesAvailable);
  let showsCommand = $state(false);
  let starting = $state(false);

  async function start() {
    starting = true;
    await shell.attempt(() => runs.start());
    starting = false;
  }
</script>

<section class="card stack" aria-label="What to expect" aria-busy={busy}>
  <h2 class="row">
    What to expect{#if busy}<Spinner size={12} />{/if}
  </h2>
  {#if result}
    <Facts
      facts={[
        {
          label: 'Time',
          value: foreseen(result.seconds),
          hint: 'A rough figure for this processor when it is idle. A run may converge before its limit.',
        },
        { label: 'Memory', value: `${bytes(result.bytes)} of ${bytes(result.bytesAvailable)}` },
        { label: 'Training on', value: `${plural(result.slices, 'slice')} of ${result.rows} × ${result.columns}` },
        // Without true images, the noise is measured only when the run starts.
        ...setupFacts(result.setup).filter(({ label }) => label !== 'Images' && (runs.hasTruth || label !== 'Noise σ')),
      ]}
    />
    <details>
      <summary class="small">Which slices</summary>
      {#each result.training as line (line)}<p class="small muted"><b>Training:</b> {line}</p>{/each}
      {#each result.validation as line (line)}<p class="small muted"><b>Validation:</b> {line}</p>{/each}
    </details>
    {#if !fits}<Notice tone="bad" text="This does not fit in memory. Use fewer slices, or a smaller image size." />{/if}
  {/if}
  {#if failure}<Notice tone="bad" text={explain(failure)} />{/if}
  {#each [...new Set([...(result?.warnings ?? []), ...warnings])].slice(0, 4) as message, index (index)}<Notice
      tone="caution"
      text={explain({ message })}
    />{/each}
  {#if trainings.busy}<Notice text="Another run is training. The two will share the cores." />{/if}
  <label class="row">Name <input class="grow" placeholder={runs.newName} bind:value={choices.name} /></label>
  <p class="muted small">Saved at every step, in {app.preferences.runsFolder}</p>
  <button class="primary" disabled={!fits || starting} onclick={start}><Play size={15} />Start training</button>
  <button class="quiet" disabled={!result} onclick={() => (showsCommand = true)}>Command line…</button>
</section>

{#if showsCommand}
  <Dialog title="Train from a terminal" width={720} onclose={() => (showsCommand = false)}>
    <CommandLine
      command={call('repeatJob', {
        name: 'train',
        options: { ...runs.newOptions, out: `${app.preferences.runsFolder}/${runs.newName}` },
      })}
    />
  </Dialog>
{/if}

<style>
  section {
    position: sticky;
    top: 0;
    gap: 10px;
    padding: 14px 16px 16px;
    overflow-wrap: anywhere;
  }
  label {
    padding-top: 12px;
    border-top: 1px solid var(--line);
  }
  .primary {
    min-height: 36px;
  }
</style>
