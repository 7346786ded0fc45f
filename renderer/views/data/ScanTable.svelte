<script lang="ts">
  import FilePlus from '@lucide/svelte/icons/file-plus';
  import FolderOpen from '@lucide/svelte/icons/folder-open';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import X from '@lucide/svelte/icons/x';
  import IconButton from '../../components/IconButton.svelte';
  import { baseName } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices } from '../../state/data.svelte.js';
  import { reconstruction } from '../../state/reconstruction.svelte.js';
  import { shell } from '../../state/shell.svelte.js';

  let { selected }: { selected: string } = $props();

  const chooseReference = (scan: (typeof choices.scans)[number], kind: 'file' | 'folder') =>
    shell.attempt(async () => {
      const [path] = await shell.pick({ kind, title: `The true images of ${baseName(scan.path)}` });
      if (path) scan.reference = path;
    });
</script>

<div class="card listing">
  <table aria-label="Measured scans">
    <thead><tr><th>Scan</th><th>Reference</th><th></th></tr></thead>
    <tbody>
      {#each choices.scans as scan, index (scan.path)}
        <tr class:selected={scan.path === selected}>
          <td class="wide">
            <span class="row">
              <button class="quiet pick" onclick={() => (choices.selected = scan.path)} {@attach tip(scan.path)}>
                <b class="truncate">{baseName(scan.path)}</b>
              </button>
            </span>
          </td>
          <td>
            <span class="row">
              {#if scan.reference}
                <span class="truncate grow reference" {@attach tip(scan.reference)}>{baseName(scan.reference)}</span>
                <IconButton icon={X} label="Remove the reference" onclick={() => (scan.reference = undefined)} />
              {:else}
                <span class="muted number grow">Its own truth, or its FBP from all views (set “Keep views”)</span>
              {/if}
              <IconButton
                icon={FilePlus}
                label="Choose a reference file"
                onclick={() => chooseReference(scan, 'file')}
              />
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
              onclick={() => reconstruction.open([scan.path], 'scan', { settings: choices.scanSettings })}
            />
            <IconButton icon={X} label="Close this scan" onclick={() => choices.scans.splice(index, 1)} />
          </td>
        </tr>
      {/each}
    </tbody>
  </table>
</div>

<style>
  .reference {
    max-width: 340px;
  }
</style>
