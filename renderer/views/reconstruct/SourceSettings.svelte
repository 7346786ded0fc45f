<script lang="ts">
  import ScanForm from '../../components/ScanForm.svelte';
  import Section from '../../components/Section.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import SimulationForm from '../../components/SimulationForm.svelte';
  import { baseName, plural } from '../../lib/format.js';
  import { patientOf, seriesLabel } from '../../lib/series.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';

  const preview = $derived(reconstruction.preview.operation.result);
  const measured = $derived(choices.kind === 'scan');
</script>

<Section title={measured ? 'Scan' : 'Simulated scan'}>
  {#if measured}
    <p {@attach tip(choices.paths[0])}>
      {baseName(choices.paths[0])}
      {#if preview}<br /><span class="muted small">{preview.format}, {plural(preview.slices, 'slice')}</span>{/if}
    </p>
  {:else}
    <select aria-label="Series" bind:value={() => reconstruction.series?.id ?? '', (id) => (choices.series = id)}>
      {#each reconstruction.allSeries as series (series.id)}
        <option value={series.id}>{patientOf(series)}: {seriesLabel(series)}</option>
      {/each}
    </select>
  {/if}
  {#if choices.isArray}
    <Segmented
      label="The file holds"
      choices={[
        { value: 'scan', label: 'A sinogram' },
        { value: 'images', label: 'Images', hint: 'Simulate a scan of them.' },
      ]}
      value={choices.kind}
      onchange={(kind) => reconstruction.open([...choices.paths], kind, { isArray: true })}
    />
  {/if}
  {#if measured}
    <ScanForm bind:values={choices.settings} {preview} />
  {:else}
    <details>
      <summary>Geometry and noise</summary>
      <div class="stack"><SimulationForm bind:values={choices.settings} {preview} /></div>
    </details>
  {/if}
</Section>

<style>
  p {
    overflow-wrap: anywhere;
  }
</style>
