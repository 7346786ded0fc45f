<script lang="ts" module>
  export interface Fact {
    label: string;
    /** A fact without a value is left out. */
    value: string | number | undefined;
    hint?: string;
  }
</script>

<script lang="ts">
  import { tip } from '../lib/tooltip.js';

  let { facts }: { facts: readonly Fact[] } = $props();
</script>

<dl>
  {#each facts.filter(({ value }) => value !== undefined) as { label, value, hint }, index (index)}
    <dt class="muted"><span class:explained={hint} {@attach tip(hint)}>{label}</span></dt>
    <dd>{value}</dd>
  {/each}
</dl>

<style>
  dl {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr);
    gap: 5px 16px;
  }
  dd {
    overflow-wrap: anywhere;
    text-align: right;
  }
</style>
