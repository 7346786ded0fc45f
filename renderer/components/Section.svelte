<!-- A titled part of a sidebar. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, children }: { title: string; children: Snippet } = $props();
</script>

<section class="stack" aria-label={title}>
  <h2>{title}</h2>
  {@render children()}
</section>

<style>
  section {
    padding: 14px 16px;
  }
  section:not(:last-child) {
    border-bottom: 1px solid var(--line);
  }
</style>
