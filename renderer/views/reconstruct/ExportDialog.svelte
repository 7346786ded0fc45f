<script lang="ts">
  import type { Preview } from '../../../main/protocol.js';
  import Dialog from '../../components/Dialog.svelte';
  import Notice from '../../components/Notice.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { explain, plural, stem } from '../../lib/format.js';
  import { app } from '../../state/app.svelte.js';
  import { call } from '../../state/connection.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  let { shown }: { shown: Preview } = $props();

  const { outputFormats } = app.engine;
  const saving = new Operation<string>();
  let formatName = $state(outputFormats[0].name);
  let allSlices = $state(true);

  const { name, result } = $derived(reconstruction.focused);

  async function save() {
    const { extensions, isFolder } = outputFormats.find((format) => format.name === formatName) ?? outputFormats[0];
    const suggested = `${stem(choices.paths[0])}-${name.toLowerCase()}${isFolder ? '' : `.${extensions[0]}`}`;
    const [out] = await shell.pick({ kind: 'save', title: 'Save the reconstruction', name: suggested });
    if (!out || !result.request) return;
    // The very weight that is on the screen, which a fit to other slices would not give again.
    const [{ summary, settled }, request] = [result, result.request];
    const weight = settled && summary && { weight: summary.gamma ?? request.weight, intensity: summary.intensity };
    const options = { ...request, ...weight, out, format: formatName, slice: allSlices ? undefined : shown.slice };
    const saved = await saving.run(async (hooks) => (await call('saveReconstruction', options, hooks)).out);
    if (!saved) return;
    for (const warning of saving.warnings) shell.tell(warning, 'accent');
    shell.tell(`Saved ${saved}`);
    close();
  }

  function close() {
    saving.cancel();
    reconstruction.exporting = false;
  }
</script>

<Dialog title="Export the reconstruction" width={440} onclose={close}>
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
  </fieldset>
  {#if saving.failure && !saving.busy}<Notice tone="bad" text={explain(saving.failure)} />{/if}
  {#snippet footer()}
    <span class="grow">
      {#if saving.busy}<ProgressBar progress={saving.progress} />{/if}
    </span>
    <button onclick={close}>Cancel</button>
    <button class="primary" disabled={saving.busy} onclick={() => shell.attempt(save)}> Save as… </button>
  {/snippet}
</Dialog>

<style>
  fieldset {
    display: grid;
    grid-template-columns: 90px minmax(0, 1fr);
    align-items: center;
    gap: 8px;
    margin: 0;
    padding: 0;
    border: 0;
  }
</style>
