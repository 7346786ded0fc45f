<script lang="ts">
  import FilePlus from '@lucide/svelte/icons/file-plus';
  import FolderOpen from '@lucide/svelte/icons/folder-open';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import X from '@lucide/svelte/icons/x';
  import IconButton from '../../components/IconButton.svelte';
  import Listing from '../../components/Listing.svelte';
  import { baseName } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices, data } from '../../state/data.svelte.js';
  import { reconstruction } from '../../state/reconstruction.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  let { selected }: { selected: string } = $props();

  const chooseReference = (scan: (typeof choices.scans)[number], kind: 'file' | 'folder') =>
    shell.attempt(async () => {
      const [path] = await shell.pick({ kind, title: `The true images of ${baseName(scan.path)}` });
      if (path) scan.reference = path;
    });
</script>

<Listing label="Measured scans" rows={choices.scans} keyOf={({ path }) => path} {selected}>
  {#snippet headings()}<th>Scan</th><th>Reference</th><td></td>{/snippet}
  {#snippet cells(scan)}
    <td class="wide">
      <span class="row">
        <button class="quiet pick" onclick={() => (choices.selected = scan.path)} {@attach tip(scan.path)}>
          <b class="truncate">{baseName(scan.path)}</b>
        </button>
      </span>
    </td>
    <td>
      <span class="row">
        {#if choices.training.target === 'views'}
          <span class="muted number grow">None: the run is set to learn against left-out views</span>
        {:else if scan.reference}
          <span class="truncate grow reference" {@attach tip(scan.reference)}>{baseName(scan.reference)}</span>
          <IconButton icon={X} label="Remove the reference" onclick={() => (scan.reference = undefined)} />
        {:else}
          <span class="muted number grow">Its own truth, or its FBP from all views (set “Views to keep”)</span>
        {/if}
        <IconButton icon={FilePlus} label="Choose a reference file" onclick={() => chooseReference(scan, 'file')} />
        <IconButton
          icon={FolderOpen}
          label="Choose a reference folder"
          onclick={() => chooseReference(scan, 'folder')}
        />
      </span>
    </td>
    <td class="number">
      <IconButton
        icon={ScanLine}
        label="Reconstruct this scan"
        onclick={() =>
          reconstruction.open([scan.path], 'scan', {
            settings: choices.scanSettings,
            origin: 'These settings were copied from Data.',
          })}
      />
      <IconButton icon={X} label="Close this scan" onclick={() => data.removeScan(scan.path)} />
    </td>
  {/snippet}
</Listing>

<style>
  .reference {
    max-width: 340px;
  }
</style>
