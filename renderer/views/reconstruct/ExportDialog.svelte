<script lang="ts">
  import { untrack } from 'svelte';
  import type { Preview, ResultOf } from '../../../main/protocol.js';
  import CommandLine from '../../components/CommandLine.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Facts, { type Fact } from '../../components/Facts.svelte';
  import Notice from '../../components/Notice.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { plural, short, stem } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  let { shown }: { shown: Preview } = $props();

  const { outputFormats } = app.engine;
  const saving = new Operation<string>();
  const plan = new Operation<ResultOf<'describeExport'>>();
  let formatName = $state(outputFormats[0].name);
  let allSlices = $state(true);
  let inHounsfield = $state(true);

  const { name, result, request, isCurrent, file } = $derived(reconstruction.focused);
  const knowsHounsfield = $derived(shown.direct.units === 'hu');
  const suggested = $derived.by(() => {
    const { extensions, isFolder } = outputFormats.find((format) => format.name === formatName) ?? outputFormats[0];
    return `${stem(choices.paths[0])}-${name.toLowerCase()}${isFolder ? '' : `.${extensions[0]}`}`;
  });

  const options = $derived(
    request && {
      ...request,
      // The very weight that is on the screen, which a fit to other slices would not give again.
      fitted: isCurrent && result.settled ? result.summary : undefined,
      out: `${app.preferences.runsFolder}/${suggested}`,
      model: file,
      format: formatName,
      slice: allSlices ? undefined : shown.slice,
      units: knowsHounsfield && inHounsfield ? ('hu' as const) : undefined,
    },
  );

  $effect(() => {
    const asked = options;
    if (asked) untrack(() => void plan.run((hooks) => call('describeExport', asked, hooks)));
    return () => plan.cancel();
  });

  function factsOf({
    slices,
    rows,
    columns,
    units,
    pixelSpacing,
    zRange,
    patient,
    description,
  }: ResultOf<'describeExport'>): Fact[] {
    return [
      { label: 'Images', value: `${plural(slices, 'slice')} of ${rows} × ${columns}` },
      { label: 'Values', value: units === 'hu' ? 'Hounsfield units' : 'the scan’s own units' },
      {
        label: 'Pixels',
        value: pixelSpacing ? `${pixelSpacing.map((mm) => short(mm, 3)).join(' × ')} mm` : 'no size is stored',
      },
      { label: 'Position z', value: zRange && `${[...new Set(zRange)].map((z) => short(z)).join(' to ')} mm` },
      { label: 'Patient', value: [patient?.name, patient?.id].filter(Boolean).join(', ') || 'none is named' },
      { label: 'Described as', value: description },
    ];
  }

  async function save() {
    const [out] = await shell.pick({ kind: 'save', title: 'Save the reconstruction', name: suggested });
    if (!out || !options) return;
    const saved = await saving.run(async (hooks) => (await call('saveReconstruction', { ...options, out }, hooks)).out);
    if (!saved) return;
    shell.tell([`Saved ${saved}`, ...saving.warnings.map((message) => explain({ message }))].join('\n'));
    close();
  }

  function close() {
    saving.cancel();
    reconstruction.exporting = false;
  }
</script>

<Dialog title="Export the reconstruction" width={760} onclose={close}>
  <div class="columns">
    <fieldset disabled={saving.busy}>
      <label for="export-method">Method</label>
      <select id="export-method" bind:value={() => reconstruction.focused.id, (id) => (choices.focus = id)}>
        {#each reconstruction.methods as method (method.id)}<option value={method.id}>{method.name}</option>{/each}
      </select>
      {#if shown.slices > 1}
        <label for="export-slices">Slices</label>
        <select id="export-slices" bind:value={allSlices}>
          <option value={true}>All {plural(shown.slices, 'slice')}</option>
          <option value={false}>Only slice {shown.slice + 1}</option>
        </select>
      {/if}
      <label for="export-format">Format</label>
      <select id="export-format" bind:value={formatName}>
        {#each outputFormats as { name, title, extensions, isFolder } (name)}
          <option value={name}>{title} ({isFolder ? 'a folder' : `.${extensions[0]}`})</option>
        {/each}
      </select>
      {#if knowsHounsfield && shown.chosen.water === undefined && formatName !== 'dicom'}
        <label class="row hounsfield">
          <input type="checkbox" bind:checked={inHounsfield} />In HU, as on the screen
        </label>
      {/if}
    </fieldset>
    <section class="stack" aria-label="What will be written" aria-busy={plan.busy}>
      <h2>What will be written</h2>
      {#if plan.result}<Facts facts={factsOf(plan.result)} />{:else if plan.busy}<ProgressBar />{/if}
    </section>
  </div>
  {#each plan.result?.notes ?? [] as message (message)}<p class="muted small">{explain({ message })}</p>{/each}
  {#each plan.result?.warnings ?? [] as message (message)}<Notice tone="caution" text={explain({ message })} />{/each}
  {#each [plan, saving] as { failure, busy }, index (index)}
    {#if failure && !busy}<Notice tone="bad" text={explain(failure)} />{/if}
  {/each}
  {#if options && !plan.failure}<CommandLine command={call('repeatReconstruction', options)} />{/if}
  {#snippet footer()}
    <span class="grow">
      {#if saving.busy}<ProgressBar progress={saving.progress} />{/if}
    </span>
    <button onclick={close}>Cancel</button>
    <button class="primary" disabled={saving.busy || !!plan.failure} onclick={() => shell.attempt(save)}>
      Save as…
    </button>
  {/snippet}
</Dialog>

<style>
  .columns {
    display: grid;
    grid-template-columns: 1fr 1fr;
    align-items: start;
    gap: 24px;
    margin-bottom: 6px;
  }
  section {
    min-height: 166px;
    padding-left: 24px;
    border-left: 1px solid var(--line);
  }
  fieldset {
    display: grid;
    grid-template-columns: 64px minmax(0, 1fr);
    align-items: center;
    gap: 8px;
    margin: 0;
    padding: 0;
    border: 0;
  }
  .hounsfield {
    grid-column: 2;
  }
</style>
