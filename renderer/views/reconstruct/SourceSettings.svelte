<script lang="ts">
  import Eraser from '@lucide/svelte/icons/eraser';
  import IconButton from '../../components/IconButton.svelte';
  import Section from '../../components/Section.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { baseName, plural } from '../../lib/format.js';
  import { patientOf, seriesLabel } from '../../lib/series.js';
  import { tip } from '../../lib/tooltip.js';
  import type { Values } from '../../lib/values.js';
  import SavedAnswers from '../../scan/SavedAnswers.svelte';
  import ScanForm from '../../scan/ScanForm.svelte';
  import SimulationForm from '../../scan/SimulationForm.svelte';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  const { preview } = reconstruction;
  const shown = $derived(preview.operation.result);
  const measured = $derived(choices.kind === 'scan');

  const replace = (settings: Values) => Object.assign(choices, { settings, origin: '' });

  function reset() {
    replace({});
    if (measured) void shell.attempt(() => preview.forgetAnswers(choices.paths[0]));
  }
</script>

<Section title={measured ? 'Scan' : 'Simulated scan'}>
  {#snippet actions()}
    {#if measured}<SavedAnswers answers={choices.settings} onload={replace} />{/if}
    <IconButton
      icon={Eraser}
      label={measured ? 'Forget the answers' : 'Reset the settings'}
      disabled={Object.keys(choices.settings).length === 0}
      onclick={reset}
    />
  {/snippet}
  {#if measured}
    <p {@attach tip(choices.paths[0])}>
      {baseName(choices.paths[0])}
      {#if shown}<br /><span class="muted small">{shown.format}, {plural(shown.slices, 'slice')}</span>{/if}
    </p>
  {:else}
    <select aria-label="Series" bind:value={() => reconstruction.series?.id ?? '', (id) => (choices.series = id)}>
      {#each reconstruction.allSeries as series (series.id)}
        <option value={series.id}>{patientOf(series)}: {seriesLabel(series)}</option>
      {/each}
    </select>
  {/if}
  {#if choices.origin}<p class="muted small">{choices.origin}</p>{/if}
  {#if choices.isArray}
    <Segmented
      label="The file holds"
      choices={[
        { value: 'scan', label: 'A sinogram' },
        { value: 'images', label: 'Images', hint: 'Simulate a scan of them.' },
      ]}
      value={choices.kind}
      onchange={(kind) => kind !== choices.kind && reconstruction.open([...choices.paths], kind, { isArray: true })}
    />
  {/if}
  {#if measured}
    <ScanForm bind:values={choices.settings} {preview} />
  {:else}
    <SimulationForm bind:values={() => choices.settings, replace} preview={shown} />
  {/if}
</Section>

<style>
  p {
    overflow-wrap: anywhere;
  }
</style>
