<!-- A short table above or below a viewer, of which one row is selected. -->
<script lang="ts" generics="Row">
  import type { Snippet } from 'svelte';

  interface Props {
    label: string;
    rows: readonly Row[];
    keyOf(row: Row): string;
    /** The key of the selected row. */
    selected: string;
    headings: Snippet;
    cells: Snippet<[Row]>;
  }
  let { label, rows, keyOf, selected, headings, cells }: Props = $props();
</script>

<div class="card listing">
  <table aria-label={label}>
    <thead><tr>{@render headings()}</tr></thead>
    <tbody>
      {#each rows as row (keyOf(row))}
        <tr class:selected={keyOf(row) === selected}>{@render cells(row)}</tr>
      {/each}
    </tbody>
  </table>
</div>
