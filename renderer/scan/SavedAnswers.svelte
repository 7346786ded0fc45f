<!-- Answers in a file of their own, for the next scan from the same instrument. -->
<script lang="ts">
  import FileDown from '@lucide/svelte/icons/file-down';
  import FileUp from '@lucide/svelte/icons/file-up';
  import IconButton from '../components/IconButton.svelte';
  import type { Values } from '../lib/values.js';
  import { call } from '../state/connection.svelte.js';
  import { shell } from '../state/shell.svelte.js';

  /** Without `answers` there is nothing to save. */
  let { answers, onload }: { answers?: Values; onload(answers: Values): void } = $props();

  const extensions = ['json'];

  async function load() {
    const [path] = await shell.pick({ kind: 'file', title: 'Use saved answers', extensions });
    if (path) onload(await call('readAnswers', { path }));
  }

  async function save() {
    const [out] = await shell.pick({ kind: 'save', title: 'Save the answers', name: 'answers.json', extensions });
    if (out) shell.tell(`Saved ${(await call('saveAnswers', { out, answers: { ...answers } })).out}`);
  }
</script>

<IconButton icon={FileUp} label="Use saved answers…" onclick={() => shell.attempt(load)} />
{#if answers}
  <IconButton
    icon={FileDown}
    label="Save the answers…"
    hint="Save the answers for the next scan, here or on the command line"
    onclick={() => shell.attempt(save)}
  />
{/if}
