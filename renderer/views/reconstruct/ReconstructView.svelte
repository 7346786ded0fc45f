<script lang="ts">
  import Download from '@lucide/svelte/icons/download';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Undo2 from '@lucide/svelte/icons/undo-2';
  import X from '@lucide/svelte/icons/x';
  import type { Preview } from '../../../main/protocol.js';
  import Busy from '../../components/Busy.svelte';
  import IconButton from '../../components/IconButton.svelte';
  import Notice from '../../components/Notice.svelte';
  import OpenButtons from '../../components/OpenButtons.svelte';
  import OptionsForm from '../../components/OptionsForm.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import Section from '../../components/Section.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { baseName } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import { tip } from '../../lib/tooltip.js';
  import Preparation from '../../scan/Preparation.svelte';
  import SourceViewer from '../../scan/SourceViewer.svelte';
  import { perform, reconstructSeries } from '../../state/actions.js';
  import { app } from '../../state/app.svelte.js';
  import { data } from '../../state/data.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import { scanTraining } from '../../state/scan-training.svelte.js';
  import ExportDialog from './ExportDialog.svelte';
  import { comparisonPanes } from './panes.js';
  import RegularizerChoice from './RegularizerChoice.svelte';
  import ScoreTable from './ScoreTable.svelte';
  import SourceSettings from './SourceSettings.svelte';
  import TrainButton from './TrainButton.svelte';
  import TrainProgress from './TrainProgress.svelte';

  const { preview, opening } = reconstruction;
  const { request, previous, candidates } = $derived(reconstruction);
  const shown = $derived<Preview | undefined>(request && !preview.asking.isOpen ? preview.operation.result : undefined);
  const hasSettings = $derived(request && (choices.kind === 'images' || (preview.isKnown && !preview.asking.isOpen)));
  const inData = $derived(data.unseen ?? data.series.at(0));
  const solving = $derived({
    solver: 'fastest for each',
    noiseModel: shown?.chosen.noiseModel,
    intensity: reconstruction.focused.result.summary?.intensity,
  });

  void library.refresh();
  $effect(() => request && preview.show(request, choices.method));
  $effect(() => reconstruction.compute());
  $effect(() => request && preview.rememberAnswers(request));
  $effect(() => scanTraining.follow());
  $effect(() => scanTraining.conclude());
</script>

{#snippet sidebar()}
  {#key choices.revision}<SourceSettings />{/key}
  {#if choices.kind === 'scan' && (!shown || shown.sinogram)}<Preparation
      {preview}
      bind:values={choices.settings}
    />{/if}
  <Section title="Regularizers"><RegularizerChoice /></Section>
  <Section title="Solving">
    <OptionsForm
      fields={app.engine.forms.method.filter(({ name }) => name !== 'subject')}
      basic={['noiseModel', 'filter', 'nonnegative']}
      chosen={solving}
      bind:values={choices.method}
    />
  </Section>
{/snippet}

<Page title="Reconstruct" sidebar={hasSettings ? sidebar : undefined}>
  {#snippet summary()}
    {#if shown}
      {#if shown.slices > 1}
        <Segmented
          label="Extent"
          choices={[
            { value: 'slice', label: 'This slice', hint: 'Reconstruct each slice when you turn to it.' },
            { value: 'stack', label: 'Whole stack', hint: 'Reconstruct all slices now, and give the mean scores.' },
          ]}
          value={reconstruction.wholeStack ? 'stack' : 'slice'}
          onchange={(extent) => {
            choices.wholeStack = extent === 'stack';
            if (!choices.wholeStack && preview.view.plane !== 'axial') preview.view.turnTo('axial');
          }}
        />
      {/if}
      {#if shown.sinogram}
        <label class="row"><input type="checkbox" bind:checked={choices.showsSinogram} />Sinogram</label>
      {/if}
      <label class="row"><input type="checkbox" bind:checked={choices.showsDifference} />Difference</label>
      {#if reconstruction.methods.some(({ isGuided }) => isGuided)}
        <label
          class="row"
          {@attach tip('Where a guided regularizer lets its filters act: 0 for not at all, 2 for twice as much.')}
        >
          <input type="checkbox" bind:checked={choices.showsGuidance} />Λ
        </label>
      {/if}
    {:else if request}
      <span class="muted truncate">{baseName(choices.paths[0])}</span>
      {#if choices.isArray && choices.kind === 'scan'}
        <button onclick={() => reconstruction.open([...choices.paths], 'images', { isArray: true })}>
          Open it as images instead
        </button>
      {/if}
    {/if}
  {/snippet}
  {#snippet actions()}
    {#if previous}
      <IconButton
        icon={Undo2}
        label="Back to {baseName(previous.choices.paths[0])}"
        onclick={() => reconstruction.goBack()}
      />
    {/if}
    {#if request}
      <OpenButtons />
      <TrainButton disabled={!shown} />
      <button class="primary" disabled={!shown} onclick={() => perform('export')}><Download size={15} />Export…</button>
    {/if}
  {/snippet}

  {#if opening.failure && !opening.busy}
    <Notice tone="bad" text={explain(opening.failure)}>
      <IconButton icon={X} label="Dismiss" hint="" onclick={() => opening.clear()} />
    </Notice>
  {/if}
  {#if opening.busy}
    <Busy title="Opening" progress={opening.progress} oncancel={() => opening.cancel()} />
  {:else if candidates.length > 0}
    <Placeholder icon={ScanLine} title="Which scan?">
      {#each candidates as { path, format } (path)}
        <button onclick={() => reconstruction.open([path], 'scan')} {@attach tip(`${format}: ${path}`)}>
          {baseName(path)}
        </button>
      {/each}
      <button class="quiet" onclick={() => (reconstruction.candidates = [])}>Cancel</button>
    </Placeholder>
  {:else if request}
    <SourceViewer
      {preview}
      bind:settings={choices.settings}
      panesOf={comparisonPanes}
      onretry={() => (choices.revision = Date.now())}
    >
      {#snippet children(shown)}<ScoreTable {shown} />{/snippet}
    </SourceViewer>
    {#if scanTraining.run}<TrainProgress run={scanTraining.run} />{/if}
  {:else}
    <Placeholder
      icon={ScanLine}
      title="No scan yet"
      text="Open or drop a sinogram or projections: NumPy, TIFF, HDF5, NXtomo or MATLAB, or a folder of TIFF views or of DICOM-CT-PD. From DICOM images a scan is simulated, so that results can be scored against the truth."
    >
      <OpenButtons primary="files" />
      {#if inData}<button onclick={() => reconstructSeries(inData.id)}>Use the images in Data</button>{/if}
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
