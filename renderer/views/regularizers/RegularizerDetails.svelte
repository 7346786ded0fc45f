<script lang="ts">
  import Download from '@lucide/svelte/icons/download';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import type { LibraryEntry } from '../../../main/protocol.js';
  import { axes, gainChart, lossChart, validationChart } from '../../charts/traces.js';
  import Dialog from '../../components/Dialog.svelte';
  import Facts from '../../components/Facts.svelte';
  import Filters from '../../components/Filters.svelte';
  import Notice from '../../components/Notice.svelte';
  import { count, decibels, duration, percent, short } from '../../lib/format.js';
  import { setupFacts } from '../../lib/setup.js';
  import { perform, reconstructWith } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  let { entry }: { entry: LibraryEntry } = $props();

  const { id, name, origin, details, problem } = $derived(entry);
  const method = $derived(app.methodOf(details?.model));
  let deleting = $state(false);

  async function remove() {
    deleting = false;
    await library.remove(entry);
  }
</script>

<article>
  <header class="row">
    <div class="grow">
      <h1 class="truncate">{name}</h1>
      {#if method}<p class="muted">{method.title}. {method.summary}</p>{/if}
    </div>
    {#if origin === 'own'}<button onclick={() => (deleting = true)}>Delete…</button>{/if}
    {#if origin === 'run'}<button onclick={() => shell.attempt(() => library.import([id]))}>
        Keep as your own
      </button>{/if}
    {#if details}
      <button onclick={() => perform('export')}><Download size={15} />Export…</button>
      <button class="primary" onclick={() => reconstructWith(id)}><ScanLine size={15} />Reconstruct with it</button>
    {/if}
  </header>
  {#if details}
    {@const { banks, gamma, w, subject, onlyFor, setup, outcome } = details}
    {@const weighted = method?.hasWeight}
    {#if banks.length > 0}
      <section class="card stack">
        <h2>Filters</h2>
        <Filters {banks} />
      </section>
    {/if}
    <div class="columns">
      <section class="card stack">
        <h2>Model</h2>
        <Facts
          facts={[
            { label: 'Parameters', value: method && count(method.parameters) },
            { label: 'Weight γ', value: weighted ? short(gamma) : undefined, hint: 'How strongly it regularizes.' },
            {
              label: 'Width w',
              value: banks.length > 0 ? short(w) : undefined,
              hint: 'Filter responses below this count quadratically, and larger ones linearly.',
            },
          ]}
        />
      </section>
      <section class="card stack">
        <h2>Trained for</h2>
        <Facts
          facts={[{ label: 'Learned from', value: subject ?? 'not recorded' }, ...(setup ? setupFacts(setup) : [])]}
        />
        {#if onlyFor}
          <p class="muted small">Use it on {onlyFor} only. Its network may draw their structures into anything else.</p>
        {/if}
      </section>
      <section class="card stack">
        <h2>Training</h2>
        {#if outcome}
          <Facts
            facts={[
              { label: 'Slices', value: outcome.slices },
              { label: 'Steps', value: outcome.steps },
              { label: 'Loss', value: short(outcome.loss), hint: lossChart.hint },
              outcome.validationGain === undefined
                ? { label: 'Validation PSNR', value: decibels(outcome.validationPsnr), hint: validationChart.hint }
                : {
                    label: 'Fall of the misfit',
                    value: outcome.validationGain > 0 ? percent(outcome.validationGain) : 'none: it is its start',
                    hint: gainChart.hint,
                  },
              { ...axes.budget, value: count(outcome.budget) },
              { label: 'Time', value: duration(outcome.seconds) },
              { label: 'Bounds', value: outcome.bounds, hint: 'Whether the error bounds were proven or measured.' },
              { label: 'Preset, seed', value: `${outcome.preset}, ${outcome.seed}` },
            ]}
          />
        {:else}<p class="muted">The file does not say.</p>{/if}
      </section>
    </div>
  {:else}
    <Notice tone="bad" text={problem ?? ''} />
  {/if}
</article>

{#if deleting}
  <Dialog title="Delete “{name}”?" onclose={() => (deleting = false)}>
    <p class="path">This deletes {id} for good.</p>
    {#snippet footer()}
      <button onclick={() => (deleting = false)}>Keep it</button>
      <button class="primary" onclick={() => shell.attempt(remove)}>Delete</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  article {
    display: flex;
    flex-direction: column;
    gap: var(--gap);
    width: 100%;
    max-width: 1200px;
    margin: 0 auto;
  }
  header {
    align-items: start;
    padding: 6px 0 4px 4px;
  }
  section {
    padding: 14px 16px;
  }
  .columns {
    display: grid;
    grid-template-columns: 2fr 3.4fr 2.6fr;
    gap: var(--gap);
  }
  .path {
    overflow-wrap: anywhere;
  }
</style>
