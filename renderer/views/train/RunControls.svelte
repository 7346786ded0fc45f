<script lang="ts">
  import Download from '@lucide/svelte/icons/download';
  import Pause from '@lucide/svelte/icons/pause';
  import Play from '@lucide/svelte/icons/play';
  import Plus from '@lucide/svelte/icons/plus';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Square from '@lucide/svelte/icons/square';
  import SquareTerminal from '@lucide/svelte/icons/square-terminal';
  import IconButton from '../../components/IconButton.svelte';
  import { tip } from '../../lib/tooltip.js';
  import { perform, reconstructWith } from '../../state/actions.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';
  import { choices, runs } from '../../state/runs.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import RunSettings from './RunSettings.svelte';

  let { run }: { run: FollowedRun } = $props();

  let showsSettings = $state(false);
  const moreSteps = 10;
  const end = $derived(run.status === 'finished' ? run.last('end') : undefined);
  const hasModel = $derived(Boolean(run.state?.savedAt));
  const halting = $derived(run.status === 'halting');
</script>

<button class="quiet" onclick={() => (choices.focus = '')}><Plus size={15} />New run</button>
<IconButton
  icon={SquareTerminal}
  label="Settings and command line"
  disabled={!run.config}
  onclick={() => (showsSettings = true)}
/>
{#if showsSettings}<RunSettings {run} onclose={() => (showsSettings = false)} />{/if}
{#if run.isOurs}
  <button disabled={halting} onclick={() => perform('toggleTraining')}><Pause size={15} />Pause</button>
{:else if run.canResume}
  <button class="primary" onclick={() => perform('toggleTraining')}><Play size={15} />Resume</button>
{:else if end && end.reason !== 'floor' && end.reason !== 'finished'}
  <button onclick={() => shell.attempt(() => runs.resume(run.folder, { steps: end.step + moreSteps }))}>
    <Play size={15} />{moreSteps} more steps
  </button>
{/if}
{#if run.isOurs || run.status === 'paused'}
  <button
    disabled={halting}
    onclick={() => shell.attempt(() => runs.halt(run.folder, 'stop'))}
    {@attach tip('End the run here. Its best model is kept.')}
  >
    <Square size={13} />Stop
  </button>
{/if}
<button disabled={!hasModel} onclick={() => perform('export')} {@attach tip('Save the best model so far as a file.')}>
  <Download size={15} />Export…
</button>
<button class:primary={run.status === 'finished'} disabled={!hasModel} onclick={() => reconstructWith(run.folder, run)}>
  <ScanLine size={15} />Reconstruct with it
</button>
