<!-- A modal dialog, open for as long as it is in the page. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import type { Snippet } from 'svelte';
  import IconButton from './IconButton.svelte';

  interface Props {
    title: string;
    width?: number;
    onclose(): void;
    children: Snippet;
    footer?: Snippet;
  }
  let { title, width = 480, onclose, children, footer }: Props = $props();
</script>

<dialog class="card" aria-label={title} style:width="{width}px" {onclose} {@attach (dialog) => dialog.showModal()}>
  <h1>{title}</h1>
  <div class="stack">{@render children()}</div>
  {#if footer}<footer class="row">{@render footer()}</footer>{/if}
  <span><IconButton icon={X} label="Close" hint="" onclick={onclose} /></span>
</dialog>

<style>
  dialog {
    padding: 18px 20px;
    box-shadow: var(--shadow);
    color: inherit;
  }
  dialog::backdrop {
    background: #0b101670;
  }
  h1 {
    margin: 0 32px 14px 0;
    font-size: 15px;
  }
  footer {
    justify-content: flex-end;
    margin-top: 16px;
  }
  span {
    position: absolute;
    top: 14px;
    right: 14px;
  }
</style>
