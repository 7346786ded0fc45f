<!-- How a measured scan is read. What is left empty comes from the file. -->
<script lang="ts">
  import Crosshair from '@lucide/svelte/icons/crosshair';
  import type { Preview } from '../../main/protocol.js';
  import { explain } from '../lib/format.js';
  import { app } from '../state/app.svelte.js';
  import IconButton from './IconButton.svelte';
  import type { Values } from './OptionField.svelte';
  import OptionsForm from './OptionsForm.svelte';

  let {
    values = $bindable(),
    preview,
    showsNotes,
  }: { values: Values; preview?: Preview; showsNotes?: boolean } = $props();

  /** The slider reaches this many bins to either side of where it began. */
  const reach = 16;
  let middle = $state<number>();
  $effect(() => {
    const centre = preview?.centre;
    if (centre !== undefined && (middle === undefined || Math.abs(centre - middle) > reach))
      middle = Math.round(centre);
  });

  const helical = $derived(preview?.format === 'DICOM-CT-PD' ? ['z', 'thickness'] : []);
  const centre = $derived(Number(values.centre) || preview?.centre);
  const setCentre = (to: string) => (values = { ...values, centre: to });
</script>

<OptionsForm
  fields={app.engine.forms.scan}
  basic={[...helical, 'size', 'keepViews', 'centre']}
  labels={{
    z: 'Positions z',
    size: 'Image size',
    arc: 'Arc in degrees',
    centre: 'Centre of rotation',
    prepare: 'Preparation',
    badFrames: 'Bad flats and darks',
  }}
  chosen={{ ...preview?.chosen, centre: preview?.centre?.toFixed(1) }}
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
    </div>
  {/if}
</OptionsForm>
{#if preview && preview.notes.length > 0}
  <details open={showsNotes}>
    <summary>What was read</summary>
    <div class="stack">
      {#each preview.notes as message, index (index)}<p class="muted small">{explain({ message })}</p>{/each}
    </div>
  </details>{/if}
