<!-- The form for a new run. -->
<script lang="ts">
  import Activity from '@lucide/svelte/icons/activity';
  import { untrack } from 'svelte';
  import type { OptionsOf, ResultOf } from '../../../main/protocol.js';
  import type { Values } from '../../components/OptionField.svelte';
  import OptionsForm from '../../components/OptionsForm.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import { baseName, plural } from '../../lib/format.js';
  import { perform, tryDemo } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { choices, runs } from '../../state/runs.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import { trainings } from '../../state/trainings.svelte.js';
  import Plan from './Plan.svelte';

  const labels = {
    slices: 'Training slices',
    start: 'First filters',
    gamma: 'Weight γ',
    w: 'Width w',
    ridge: 'Ridge μ',
    alpha: 'First step size α₀',
    epsilon: 'First tolerance ε₀',
    delta: 'First tolerance δ₀',
    rhoDown: 'Shrinking of α',
    rhoUp: 'Growth of α',
    nuDown: 'Tightening of ε',
    nuUp: 'Loosening of ε',
    deltaPower: 'Power of δ',
    lambda: 'Proven share λ',
    minGain: 'Least gain',
    warmup: 'Warm-up steps',
    warmupSlices: 'Warm-up slices',
  };

  const plan = new Operation<ResultOf<'planTraining'>>();
  $effect(() => {
    const options = runs.newOptions as OptionsOf<'planTraining'> | undefined;
    if (options) untrack(() => void plan.run((hooks) => call('planTraining', options, hooks), 150));
    return () => plan.cancel();
  });

  const { methods, forms } = app.engine;
  const noLimits = Object.fromEntries(forms.limits.map(({ name }) => [name, 'no limit']));
  const chosen = $derived(plan.result && ({ ...noLimits, ...plan.result.settings } as unknown as Values));
  const fields = [...forms.draw, ...forms.limits, ...forms.model, ...forms.maid];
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
            {#each methods as { name, title, summary, parameters } (name)}
              <label class="choice">
                <input type="radio" name="model" value={name} bind:group={choices.model} />
                <span class="row">
                  <b class="grow">{title}</b><span class="muted small number">{plural(parameters, 'parameter')}</span>
                </span>
                <span class="muted small">{summary}</span>
              </label>
            {/each}
          </div>
        </section>
        <section class="card stack">
          <h2>Preset and limits</h2>
          <div class="options">
            <OptionsForm
              {fields}
              basic={['preset', 'slices', 'steps', 'minutes']}
              {labels}
              {chosen}
              bind:values={choices.values}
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
