<!-- A command to copy, for the shell of the machine that the engine runs on. -->
<script lang="ts">
  import Check from '@lucide/svelte/icons/check';
  import Copy from '@lucide/svelte/icons/copy';
  import { untrack } from 'svelte';
  import type { ResultOf } from '../../main/protocol.js';
  import { explain } from '../lib/labels.js';
  import { app } from '../state/app.svelte.js';
  import { Operation } from '../state/operation.svelte.js';
  import Notice from './Notice.svelte';

  let { command }: { command: Promise<ResultOf<'repeatRun'>> } = $props();

  const writing = new Operation<ResultOf<'repeatRun'>>();
  $effect(() => {
    const asked = command;
    untrack(() => void writing.run(() => asked));
  });
  const text = $derived((!writing.busy && writing.result?.[app.engine.shell]) || '');

  let field = $state<HTMLTextAreaElement>();
  let copied = $state<string>();

  /** The window is granted no permissions, and copying a selection needs none. */
  function copy() {
    field?.select();
    if (document.execCommand('copy')) copied = field?.value;
  }
</script>

<div class="row">
  <h2 class="grow">The same from the command line</h2>
  <button disabled={!text} onclick={copy}>
    {#if text && copied === text}<Check size={15} />Copied{:else}<Copy size={15} />Copy{/if}
  </button>
</div>
<textarea
  aria-label="Command line"
  rows="4"
  readonly
  spellcheck="false"
  placeholder="Writing the command…"
  value={text}
  bind:this={field}></textarea>
{#each writing.result?.notes ?? [] as note (note)}<p class="muted small">{note}</p>{/each}
{#if writing.failure}<Notice tone="bad" text={explain(writing.failure)} />{/if}

<style>
  textarea {
    padding: 6px 8px;
    border: 1px solid var(--line);
    border-radius: 6px;
    background: var(--sunken);
    font:
      11.5px/1.5 ui-monospace,
      monospace;
    resize: none;
  }
</style>
