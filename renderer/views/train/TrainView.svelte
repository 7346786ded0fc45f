<script lang="ts">
  import { runs } from '../../state/runs.svelte.js';
  import NewRun from './NewRun.svelte';
  import RunMonitor from './RunMonitor.svelte';
</script>

{#if runs.focused}<RunMonitor run={runs.focused} />{:else}<NewRun />{/if}
