<!-- What a training on the open scan would take, before it starts. A plan reads the scan anew, so it is made only here. -->
<script lang="ts">
  import Play from '@lucide/svelte/icons/play';
  import { untrack } from 'svelte';
  import type { ResultOf } from '../../../main/protocol.js';
  import CommandLine from '../../components/CommandLine.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Facts from '../../components/Facts.svelte';
  import Notice from '../../components/Notice.svelte';
  import OptionsForm from '../../components/OptionsForm.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { bytes, foreseen, plural } from '../../lib/format.js';
  import { explain, labelsWithoutTruth } from '../../lib/labels.js';
  import { only, type Values } from '../../lib/values.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { scanTraining } from '../../state/scan-training.svelte.js';
  import { trainings } from '../../state/trainings.svelte.js';

  let { onclose }: { onclose(): void } = $props();

  const { forms } = app.engine;
  const fields = [...forms.draw, ...forms.crops, ...forms.limits].filter(({ name }) =>
    ['slices', 'validationSlices', 'cropSteps', 'steps', 'minutes'].includes(name),
  );
  const plan = new Operation<ResultOf<'planTraining'>>();
  const starting = new Operation<void>();
  let startId = $state<string>();
  let limits = $state<Values>({});

  const { obstacle, starts } = $derived(scanTraining);
  const from = $derived(starts.find(({ id }) => id === startId) ?? starts.at(0));
  const options = $derived(from && !obstacle ? scanTraining.optionsFor(from, limits) : undefined);
  const { result } = $derived(plan);
  const fits = $derived(result !== undefined && result.bytes <= result.bytesAvailable);

  $effect(() => {
    const asked = options;
    if (asked) untrack(() => void plan.run((hooks) => call('planTraining', asked, hooks), 150));
    return () => plan.cancel();
  });

  async function start() {
    if (from) await starting.run(() => scanTraining.start(from, limits));
    if (!starting.failure) onclose();
  }
</script>

<Dialog title="Train on this scan" width={obstacle ? 480 : 680} {onclose}>
  {#if obstacle}
    <Notice text={obstacle} />
  {:else}
    <p class="muted">
      The regularizer learns to predict views that are left out, so it needs no true image. Slices that are kept apart
      tell whether that helps.
    </p>
    <div class="columns">
      <div class="stack">
        <label class="row">
          <span class="grow">Start from</span>
          <select bind:value={() => from?.id, (id) => (startId = id)}>
            {#each starts as { id, name } (id)}<option value={id}>{name}</option>{/each}
          </select>
        </label>
        <OptionsForm
          {fields}
          basic={['minutes']}
          labels={{ ...labelsWithoutTruth, slices: 'Training slices' }}
          chosen={{ minutes: 'no limit', steps: 'no limit', ...only(result?.settings ?? {}, fields) }}
          bind:values={limits}
        />
      </div>
      <section class="stack" aria-label="What to expect" aria-busy={plan.busy}>
        <h2>What to expect</h2>
        {#if result}
          <Facts
            facts={[
              {
                label: 'Time',
                value: foreseen(result.seconds),
                hint: 'A rough figure for this processor when it is idle.',
              },
              { label: 'Memory', value: `${bytes(result.bytes)} of ${bytes(result.bytesAvailable)}` },
              {
                label: 'Training on',
                value: `${plural(result.slices, 'slice')} of ${result.rows} × ${result.columns}`,
              },
              { label: 'Kept apart', value: plural(result.settings.validationSlices ?? 0, 'slice') },
            ]}
          />
        {:else if plan.busy}<ProgressBar progress={plan.progress} label="Reading the scan…" />{/if}
      </section>
    </div>
    {#if result && !fits}<Notice tone="bad" text="This does not fit in memory. Use fewer slices." />{/if}
    {#each result?.warnings ?? [] as message (message)}<Notice tone="caution" text={explain({ message })} />{/each}
    {#each [plan, starting] as { failure, busy }, index (index)}
      {#if failure && !busy}<Notice tone="bad" text={explain(failure)} />{/if}
    {/each}
    {#if trainings.busy}<Notice text="Another run is training. The two will share the cores." />{/if}
    {#if options && !plan.failure}
      {@const out = `${app.preferences.runsFolder}/${scanTraining.name}`}
      <CommandLine command={call('repeatJob', { name: 'train', options: { ...options, out } })} />
    {/if}
  {/if}
  {#snippet footer()}
    <button onclick={onclose}>Cancel</button>
    <button class="primary" disabled={!fits || plan.busy || starting.busy} onclick={start}>
      <Play size={15} />Start training
    </button>
  {/snippet}
</Dialog>

<style>
  .columns {
    display: grid;
    grid-template-columns: 1fr 1fr;
    align-items: start;
    gap: 24px;
    margin: 6px 0;
  }
  section {
    min-height: 120px;
    padding-left: 24px;
    border-left: 1px solid var(--line);
  }
  select {
    width: 170px;
  }
</style>
