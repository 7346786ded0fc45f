<!-- Messages about what the user did in this view. An error takes room of its own, and covers nothing. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { navigation, shell } from '../state/shell.svelte.js';
  import IconButton from './IconButton.svelte';
  import Notice from './Notice.svelte';

  $effect(() => {
    for (const toast of shell.toasts) if (toast.view !== navigation.view) shell.dismiss(toast);
  });
</script>

{#each ['errors', 'passing'] as kind (kind)}
  {@const toasts = shell.toasts.filter(({ tone }) => (tone === 'bad') === (kind === 'errors'))}
  {#if toasts.length > 0}
    <div class="stack {kind}">
      {#each toasts as toast (toast)}
        <Notice tone={toast.tone} text={toast.text}>
          <IconButton icon={X} label="Dismiss" hint="" onclick={() => shell.dismiss(toast)} />
        </Notice>
      {/each}
    </div>
  {/if}
{/each}

<style>
  .errors {
    padding: 8px var(--gap);
    border-top: 1px solid var(--line);
    background: var(--surface);
  }
  .passing {
    position: fixed;
    bottom: 12px;
    left: 100px;
    z-index: 5;
    width: 400px;
    filter: drop-shadow(0 6px 16px #0003);
  }
</style>
