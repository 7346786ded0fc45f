<!-- What a view shows while it has nothing else yet. -->
<script lang="ts">
  import Hourglass from '@lucide/svelte/icons/hourglass';
  import type { Progress } from '../../main/protocol.js';
  import Placeholder from './Placeholder.svelte';
  import ProgressBar from './ProgressBar.svelte';

  let { title, progress, oncancel }: { title: string; progress?: Progress; oncancel?(): void } = $props();
</script>

<Placeholder icon={Hourglass} {title}>
  <ProgressBar {progress} />
  {#if oncancel}<button onclick={oncancel}>Cancel</button>{/if}
</Placeholder>
