<script lang="ts">
  import FilePlus from '@lucide/svelte/icons/file-plus';
  import FolderOpen from '@lucide/svelte/icons/folder-open';
  import { perform } from '../state/actions.js';

  let { primary }: { primary?: 'folder' | 'files' } = $props();
</script>

<button class:primary={primary === 'folder'} onclick={() => perform('openFolder')}>
  <FolderOpen size={15} />Open folder…
</button>
<button class:primary={primary === 'files'} onclick={() => perform('openFiles')}>
  <FilePlus size={15} />Open files…
</button>
