<!-- A titled part of a sidebar. -->
<script lang="ts">
  import type { Snippet } from 'svelte';

  let { title, actions, children }: { title: string; actions?: Snippet; children: Snippet } = $props();
</script>

<section class="stack" aria-label={title}>
  <div class="row">
    <h2 class="grow">{title}</h2>
    {@render actions?.()}
  </div>
  {@render children()}
</section>

<style>
  section {
    padding: 14px 16px;
  }
  .row {
    gap: 0;
    height: 19px;
  }
  section:not(:last-child) {
    border-bottom: 1px solid var(--line);
  }
</style>
