<!-- All that a run was trained with, and the command that repeats it. -->
<script lang="ts">
  import CommandLine from '../../components/CommandLine.svelte';
  import Dialog from '../../components/Dialog.svelte';
  import Facts from '../../components/Facts.svelte';
  import { runLabelOf } from '../../lib/labels.js';
  import { settingsOf } from '../../lib/run-settings.js';
  import { call } from '../../state/connection.svelte.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';

  let { run, onclose }: { run: FollowedRun; onclose(): void } = $props();

  const facts = $derived(
    [...settingsOf(run.config?.options ?? {})]
      .map(([name, { text }]) => ({ label: runLabelOf(name, run.hasTruth), value: text }))
      .sort((a, b) => a.label.localeCompare(b.label)),
  );
  const third = $derived(Math.ceil(facts.length / 3));
</script>

<Dialog title="The settings of “{run.name}”" width={880} {onclose}>
  <div class="small">
    {#each [0, 1, 2] as part (part)}<Facts facts={facts.slice(part * third, (part + 1) * third)} />{/each}
  </div>
  <CommandLine command={call('repeatRun', { run: run.folder })} />
</Dialog>

<style>
  div {
    display: grid;
    grid-template-columns: repeat(3, minmax(0, 1fr));
    align-items: start;
    gap: 32px;
    margin-bottom: 8px;
  }
</style>
