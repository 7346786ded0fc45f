<script lang="ts">
  import Download from '@lucide/svelte/icons/download';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import type { OptionsOf, Preview } from '../../../main/protocol.js';
  import Busy from '../../components/Busy.svelte';
  import Failed from '../../components/Failed.svelte';
  import OpenButtons from '../../components/OpenButtons.svelte';
  import OptionsForm from '../../components/OptionsForm.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import Section from '../../components/Section.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import SourceViewer from '../../components/SourceViewer.svelte';
  import { baseName } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import { perform } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { choices as dataChoices, data } from '../../state/data.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import ExportDialog from './ExportDialog.svelte';
  import { comparisonPanes } from './panes.js';
  import RegularizerChoice from './RegularizerChoice.svelte';
  import ScoreTable from './ScoreTable.svelte';
  import SourceSettings from './SourceSettings.svelte';

  const { preview, inspection } = reconstruction;
  const shown = $derived<Preview | undefined>(reconstruction.request && preview.operation.result);
  const unseen = $derived([...data.seriesFor('neither'), ...data.seriesFor('validate'), ...data.series].at(0));

  void library.refresh();
  $effect(() => {
    const filter = choices.method.filter as OptionsOf<'previewSource'>['filter'];
    if (reconstruction.request) preview.show(reconstruction.request, filter);
  });
  $effect(() => reconstruction.compute());
</script>

{#snippet sidebar()}
  <SourceSettings />
  <Section title="Regularizers"><RegularizerChoice /></Section>
  <Section title="Solving">
    <OptionsForm
      fields={app.engine.forms.method}
      basic={['filter', 'nonnegative']}
      labels={{ filter: 'FBP filter', nonnegative: 'Keep x ≥ 0' }}
      bind:values={choices.method}
    />
  </Section>
{/snippet}

<Page title="Reconstruct" sidebar={reconstruction.request && sidebar}>
  {#snippet summary()}
    {#if shown}
      {#if shown.slices > 1}
        <Segmented
          label="Extent"
          choices={[
            { value: 'slice', label: 'This slice', hint: 'Reconstruct each slice when you turn to it.' },
            { value: 'stack', label: 'Whole stack', hint: 'Reconstruct all slices now, and give the mean scores.' },
          ]}
          value={choices.wholeStack ? 'stack' : 'slice'}
          onchange={(extent) => (choices.wholeStack = extent === 'stack')}
        />
      {/if}
      {#if shown.sinogram}
        <label class="row"><input type="checkbox" bind:checked={choices.showsSinogram} />Sinogram</label>
      {/if}
      <label class="row"><input type="checkbox" bind:checked={choices.showsDifference} />Difference</label>
    {/if}
  {/snippet}
  {#snippet actions()}
    {#if reconstruction.request || inspection.busy || inspection.failure || inspection.result?.scans.length}
      <OpenButtons />
      <button class="primary" disabled={!shown} onclick={() => perform('export')}><Download size={15} />Export…</button>
    {/if}
  {/snippet}

  {#if reconstruction.request}
    <SourceViewer
      {preview}
      bind:settings={choices.settings}
      panesOf={comparisonPanes}
      onretry={() => reconstruction.reread()}
    />
    {#if shown}<ScoreTable {shown} />{/if}
  {:else if inspection.busy}
    <Busy title="Looking through the files" progress={inspection.progress} />
  {:else if inspection.failure}
    <Failed
      title="There is no scan or image here"
      failure={inspection.failure}
      onretry={() => reconstruction.reread()}
    />
  {:else if inspection.result?.scans.length}
    <Placeholder icon={ScanLine} title="Which scan?">
      {#each inspection.result.scans as { path, summary } (path)}
        <button onclick={() => reconstruction.open([path], 'scan')} {@attach tip(summary)}>{baseName(path)}</button>
      {/each}
    </Placeholder>
  {:else}
    <Placeholder
      icon={ScanLine}
      title="No scan yet"
      text="Open or drop a sinogram (NumPy, TIFF, HDF5, MATLAB) or a folder of DICOM-CT-PD projections. From DICOM images a scan is simulated, so that results can be scored against the truth."
    >
      <OpenButtons primary="files" />
      {#if unseen}
        <button onclick={() => reconstruction.open([...dataChoices.paths], 'images', { series: unseen.id })}>
          Use the images in Data
        </button>
      {/if}
    </Placeholder>
  {/if}
</Page>

{#if reconstruction.exporting && shown}<ExportDialog {shown} />{/if}

<style>
  label {
    gap: 6px;
    margin-left: 8px;
  }
</style>
