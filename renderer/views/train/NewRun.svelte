<!-- The form for a new run. -->
<script lang="ts">
  import Activity from '@lucide/svelte/icons/activity';
  import { untrack } from 'svelte';
  import type { OptionsOf, ResultOf } from '../../../main/protocol.js';
  import OptionsForm from '../../components/OptionsForm.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import { baseName, plural } from '../../lib/format.js';
  import { labelsWithoutTruth } from '../../lib/labels.js';
  import { changed, only } from '../../lib/values.js';
  import { perform, tryDemo } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import { choices as dataChoices } from '../../state/data.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { choices, runs } from '../../state/runs.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import { trainings } from '../../state/trainings.svelte.js';
  import Plan from './Plan.svelte';

  const plan = new Operation<ResultOf<'planTraining'>>();
  $effect(() => {
    const options = runs.newOptions as OptionsOf<'planTraining'> | undefined;
    if (options) untrack(() => void plan.run((hooks) => call('planTraining', options, hooks), 150));
    return () => plan.cancel();
  });

  /** What is in force for the options that a plan leaves unset. */
  const otherwise = {
    ...Object.fromEntries(app.engine.forms.limits.map(({ name }) => [name, 'no limit'])),
    ...{ alpha: 'set at the start', epsilon: 'set at the start', delta: 'set at the start' },
    ...{ target: 'images', iterations: 'until ε and δ', cropSteps: 0, noiseRange: 1, viewRange: 1 },
  };
  const chosen = $derived(
    plan.result && changed(otherwise, changed({ slices: plan.result.slices }, only(plan.result.settings, runs.fields))),
  );
  const sizes = $derived(Object.keys(runs.method.sizes));
  const returnTo = $derived(trainings.all.find(({ phase }) => phase !== 'over')?.folder ?? choices.folders.at(0));
</script>

<Page title="Train">
  {#snippet summary()}<span class="muted">New run</span>{/snippet}
  {#snippet actions()}
    {#if returnTo}<button onclick={() => runs.watch(returnTo)}>Back to “{baseName(returnTo)}”</button>{/if}
    <button onclick={() => perform('openRun')}>Open a run or sweep…</button>
  {/snippet}

  {#if runs.newOptions}
    <div class="columns">
      <div class="stack">
        <section class="card stack">
          <h2>Model</h2>
          <div class="models">
            {#each app.methods as { name, title, summary, parameters } (name)}
              <label class="choice">
                <input
                  type="radio"
                  name="model"
                  checked={name === runs.method.name}
                  onchange={() => (choices.model = name)}
                />
                <span class="row">
                  <b class="grow">{title}</b><span class="muted small number">{plural(parameters, 'parameter')}</span>
                </span>
                <span class="muted small">{summary}</span>
              </label>
            {/each}
          </div>
        </section>
        <section class="card stack">
          <h2>Limits and sizes</h2>
          <div class="options">
            <OptionsForm
              fields={runs.fields}
              basic={['target', ...(runs.hasTruth ? [] : ['start']), 'preset', 'slices', 'steps', 'minutes', ...sizes]}
              labels={{ slices: 'Training slices', ...(!runs.hasTruth && labelsWithoutTruth) }}
              {chosen}
              bind:values={dataChoices.training}
            />
          </div>
        </section>
      </div>
      <Plan {plan} />
    </div>
  {:else}
    <Placeholder
      icon={Activity}
      title="Nothing to train on yet"
      text="Open images in the Data view and assign a patient to training. Or follow a run that the command line is writing."
    >
      <button class="primary" onclick={() => perform('data')}>Go to Data</button>
      <button onclick={() => shell.attempt(tryDemo)}>Try the demo</button>
    </Placeholder>
  {/if}
</Page>

<style>
  .columns {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 340px;
    align-items: start;
    gap: var(--gap);
    width: 100%;
    max-width: 1240px;
    margin: 0 auto;
  }
  .columns > .stack {
    gap: var(--gap);
  }
  section {
    padding: 14px 16px;
  }
  .models,
  .options,
  .options :global(details > div) {
    display: grid;
    grid-template-columns: 1fr 1fr;
    gap: 8px 32px;
  }
  .models {
    gap: 8px;
  }
  .options :global(details) {
    grid-column: 1 / -1;
  }
</style>
