<!-- How a measured scan is read. What is left empty comes from the file. -->
<script lang="ts">
  import Columns3 from '@lucide/svelte/icons/columns-3';
  import Crosshair from '@lucide/svelte/icons/crosshair';
  import IconButton from '../components/IconButton.svelte';
  import OptionsForm from '../components/OptionsForm.svelte';
  import { explain } from '../lib/labels.js';
  import { changed, type Values } from '../lib/values.js';
  import { app } from '../state/app.svelte.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';

  let { values = $bindable(), preview }: { values: Values; preview: SourcePreview } = $props();

  const shown = $derived(preview.operation.result);
  const { trial } = $derived(preview);

  /** The slider reaches this many bins to either side of where it began. */
  const reach = 16;
  let middle = $state<number>();
  /** The format outlasts a setting that fails, so that its field stays. */
  let isHelical = $state(false);
  $effect(() => {
    if (shown) isHelical = shown.format === 'DICOM-CT-PD';
    const centre = shown?.centre;
    if (centre !== undefined && (middle === undefined || Math.abs(centre - middle) > reach))
      middle = Math.round(centre);
  });

  const { ctPd, preparation } = app.engine.forms;
  const scan = app.engine.forms.scan.filter(({ name }) => ![...ctPd, ...preparation].some((own) => own.name === name));
  const forHelical = ['dataset', 'size', 'pixelSize', 'slices', 'keepViews', 'centre'];
  const fields = $derived(
    isHelical
      ? [...ctPd, ...scan.filter(({ name }) => forHelical.includes(name))]
      : [...scan, ...ctPd.filter(({ name }) => name in values)],
  );

  /** What is in force where neither the user nor the file gives a value. */
  const otherwise = $derived({
    ...Object.fromEntries(fields.map(({ name }) => [name, 'from the file'])),
    ...(values.arc !== undefined && { angles: 'none', angleColumn: 'none', angleUnit: 'degrees' }),
    ...{ sourceDistance: 'only for a fan', detectorDistance: 'only for a fan', detector: 'only for a fan' },
    ...{ openBeam: 'none', calibrationScale: 1, slices: 'all', z: 'all', prepare: 'auto', lengthUnit: 'unknown' },
  });
  const chosen = $derived(changed(otherwise, changed({}, { ...shown?.chosen, centre: shown?.centre?.toFixed(1) })));

  const centre = $derived(Number(values.centre) || shown?.centre);
  const setCentre = (to: string) => (values = { ...values, centre: to });
  const isTrying = $derived(trial.subject?.kind === 'centres');
</script>

<OptionsForm
  {fields}
  basic={[...(isHelical ? ['z', 'thickness'] : []), 'size', 'keepViews', 'centre']}
  {chosen}
  bind:values
>
  {#if middle !== undefined && centre !== undefined}
    <div class="row">
      <input
        type="range"
        aria-label="Move the centre of rotation"
        min={-reach}
        max={reach}
        step="0.1"
        value={centre - middle}
        oninput={({ currentTarget }) => setCentre(Math.max((middle ?? 0) + currentTarget.valueAsNumber, 0).toFixed(1))}
      />
      <IconButton icon={Crosshair} label="Find the centre in the data" onclick={() => setCentre('auto')} />
      <IconButton
        icon={Columns3}
        label="Try centres side by side"
        aria-pressed={isTrying}
        onclick={() => (trial.subject = isTrying ? undefined : { kind: 'centres', around: centre, spacing: 2 })}
      />
    </div>
  {/if}
</OptionsForm>
{#if shown && shown.notes.length > 0}
  <details>
    <summary>What was read</summary>
    <div class="stack">
      {#each shown.notes as message, index (index)}<p class="muted small">{explain({ message })}</p>{/each}
    </div>
  </details>
{/if}

<style>
  .row {
    gap: 2px;
  }
  p {
    overflow-wrap: anywhere;
  }
</style>
