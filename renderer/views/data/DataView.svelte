<script lang="ts">
  import ArrowRight from '@lucide/svelte/icons/arrow-right';
  import Database from '@lucide/svelte/icons/database';
  import X from '@lucide/svelte/icons/x';
  import { untrack } from 'svelte';
  import Busy from '../../components/Busy.svelte';
  import Facts from '../../components/Facts.svelte';
  import IconButton from '../../components/IconButton.svelte';
  import Notice from '../../components/Notice.svelte';
  import OpenButtons from '../../components/OpenButtons.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import Section from '../../components/Section.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { plural } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import { isLoose } from '../../lib/series.js';
  import { isSame } from '../../lib/values.js';
  import Preparation from '../../scan/Preparation.svelte';
  import SavedAnswers from '../../scan/SavedAnswers.svelte';
  import ScanForm from '../../scan/ScanForm.svelte';
  import SimulationForm from '../../scan/SimulationForm.svelte';
  import SourceViewer from '../../scan/SourceViewer.svelte';
  import { ownPanes } from '../../scan/stack-panes.js';
  import { app } from '../../state/app.svelte.js';
  import { choices, data, type Role } from '../../state/data.svelte.js';
  import { MethodResult } from '../../state/method-result.svelte.js';
  import { choices as trainChoices } from '../../state/runs.svelte.js';
  import { navigation } from '../../state/shell.svelte.js';
  import ScanTable from './ScanTable.svelte';
  import SeriesTable from './SeriesTable.svelte';

  const modes = [
    { value: 'images', label: 'Images', hint: 'Train on scans that are simulated from these images, as in the paper.' },
    {
      value: 'scans',
      label: 'Measured scans',
      hint: 'Train on real scans, against reference images or their own views.',
    },
  ] as const;
  const emptyTexts = {
    images:
      'Open or drop folders of DICOM slices, NumPy stacks, or PNG, JPEG and TIFF pictures. Scans are simulated from them.',
    scans:
      'Open or drop measured sinograms. Each is learned against reference images, its own FBP from all views, or views that are left out.',
  };

  const { inspection, preview } = data;
  const measured = $derived(choices.mode === 'scans');
  const items = $derived(measured ? choices.scans.map(({ path }) => path) : data.series.map(({ id }) => id));
  const selected = $derived(items.includes(choices.selected) ? choices.selected : items.at(0));
  const settings = $derived(measured ? 'scanSettings' : 'simulation');

  const request = $derived.by(() => {
    if (!selected) return undefined;
    const source = measured ? { scan: selected } : { images: choices.paths, series: selected };
    return $state.snapshot({ source, settings: choices[settings], revision: choices.revision });
  });
  $effect(() => request && preview.show(request));

  /** All the slices, for coronal and sagittal sections. */
  const stack = new MethodResult();
  const stackRequest = $derived(request && { ...request, regularizer: 'fbp', ...app.compute });
  $effect(() => {
    const slices = preview.operation.result?.slices;
    if (!request || !stackRequest || !slices || preview.view.plane === 'axial' || !preview.hasRead(request)) return;
    untrack(() => stack.need(stackRequest, preview.slice, slices, true));
    return () => stack.operation.cancel();
  });

  function share(role: Role): string {
    const series = data.seriesFor(role);
    const slices = series.reduce((total, each) => total + each.slices, 0);
    const patients = new Set(series.map(({ patient }) => patient)).size;
    return slices === 0
      ? 'none'
      : `${plural(patients, series.every(isLoose) ? 'file' : 'patient')}, ${plural(slices, 'slice')}`;
  }

  function train() {
    trainChoices.focus = '';
    navigation.view = 'train';
  }
</script>

{#snippet sidebar()}
  {#if measured}
    <Section title="All these scans">
      {#snippet actions()}
        <SavedAnswers answers={choices.scanSettings} onload={(answers) => (choices.scanSettings = answers)} />
      {/snippet}
      <ScanForm bind:values={choices.scanSettings} {preview} />
    </Section>
    <Preparation bind:values={choices.scanSettings} {preview} />
  {:else}
    <Section title="Assigned">
      <Facts
        facts={[
          { label: 'Training', value: share('train'), hint: 'The training slices are drawn from these.' },
          { label: 'Validation', value: share('validate'), hint: 'Other patients, on whom PSNR is followed.' },
        ]}
      />
    </Section>
    <Section title="Geometry and noise">
      <SimulationForm bind:values={choices.simulation} preview={preview.operation.result} />
    </Section>
  {/if}
{/snippet}

<Page title="Data" sidebar={selected && !preview.asking.isOpen ? sidebar : undefined}>
  {#snippet summary()}<Segmented label="Kind of data" choices={modes} bind:value={choices.mode} />{/snippet}
  {#snippet actions()}
    {#if selected}
      <button class="quiet" onclick={() => data.close()}>Close all</button>
      <OpenButtons />
      <button class="primary" disabled={!data.trainOptions} onclick={train}>
        Set up training<ArrowRight size={15} />
      </button>
    {/if}
  {/snippet}

  {#if inspection.failure && !inspection.busy}
    <Notice tone="bad" text={explain(inspection.failure)}>
      <IconButton icon={X} label="Dismiss" hint="" onclick={() => (inspection.failure = undefined)} />
    </Notice>
  {/if}
  {#if inspection.busy}
    <Busy title="Looking through the files" progress={inspection.progress} oncancel={() => inspection.cancel()} />
  {:else if selected}
    {#if measured}<ScanTable {selected} />{:else}<SeriesTable {selected} />{/if}
    <SourceViewer
      {preview}
      bind:settings={choices[settings]}
      panesOf={(result) => ownPanes(preview, result, stack, isSame(stack.request, stackRequest))}
      onretry={() => (choices.revision = Date.now())}
    />
  {:else}
    <Placeholder icon={Database} title={measured ? 'No scans yet' : 'No images yet'} text={emptyTexts[choices.mode]}>
      <OpenButtons primary={measured ? 'files' : 'folder'} />
    </Placeholder>
  {/if}
</Page>
