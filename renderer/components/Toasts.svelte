<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { shell } from '../state/shell.svelte.js';
  import IconButton from './IconButton.svelte';
  import Notice from './Notice.svelte';
</script>

<div class="stack">
  {#each shell.toasts as toast (toast)}
    <Notice {...toast}><IconButton icon={X} label="Dismiss" hint="" onclick={() => shell.dismiss(toast)} /></Notice>
  {/each}
</div>

<style>
  div {
    position: fixed;
    right: 20px;
    bottom: 20px;
    z-index: 5;
    width: 440px;
    filter: drop-shadow(0 6px 16px #0003);
  }
</style>
