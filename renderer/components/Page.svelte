<!-- The frame of a view: a title bar with its actions, an optional column of settings, and the content. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  interface Props {
    title: string;
    summary?: Snippet;
    actions?: Snippet;
    sidebar?: Snippet;
    children: Snippet;
  }
  let { title, summary, actions, sidebar, children }: Props = $props();
</script>

<main>
  <header class="row">
    <h1>{title}</h1>
    <div class="row grow">{@render summary?.()}</div>
    {@render actions?.()}
  </header>
  {#if sidebar}<aside aria-label="Settings of this view">{@render sidebar()}</aside>{/if}
  <div class="content">{@render children()}</div>
</main>

<style>
  main {
    display: grid;
    flex: 1;
    grid-template: 52px minmax(0, 1fr) / auto minmax(0, 1fr);
    min-width: 0;
    min-height: 0;
  }
  header {
    grid-column: 1 / -1;
    padding: 0 var(--gap) 0 16px;
    border-bottom: 1px solid var(--line);
    background: var(--surface);
  }
  h1 {
    margin-right: 8px;
  }
  aside {
    width: clamp(280px, 19vw, 340px);
    overflow-y: auto;
    border-right: 1px solid var(--line);
    background: var(--surface);
  }
  .content {
    display: flex;
    flex-direction: column;
    grid-column: 2;
    gap: var(--gap);
    padding: var(--gap);
    overflow: auto;
  }
</style>
