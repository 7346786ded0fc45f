<!-- A form made from a job's schema. The `basic` options are in the open, and so is every option that is set. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Field } from '../../main/protocol.js';
  import { changed, type Values } from '../lib/values.js';
  import OptionField from './OptionField.svelte';

  interface Props {
    fields: readonly Field[];
    basic: readonly string[];
    values: Values;
    chosen?: Values;
    labels?: Record<string, string>;
    /** Goes under the basic options. */
    children?: Snippet;
  }
  let { fields, basic, values = $bindable(), chosen = {}, labels = {}, children }: Props = $props();

  const advanced = $derived(fields.filter(({ name }) => !basic.includes(name)));
  let isUnfolded = $state(false);
  /** A field that is emptied must not vanish under the user's hand. */
  let edited = $state<string[]>([]);
  const pinned = $derived(advanced.filter(({ name }) => values[name] !== undefined || edited.includes(name)));
</script>

{#snippet list(shown: readonly Field[])}
  {#each shown as field (field.name)}
    {@const { name } = field}
    <OptionField
      {field}
      label={labels[name]}
      value={values[name]}
      chosen={chosen[name]}
      onchange={(to) => {
        if (!isUnfolded) edited.push(name);
        values = changed(values, { [name]: to });
      }}
    />
  {/each}
{/snippet}

{@render list(basic.flatMap((wanted) => fields.filter(({ name }) => name === wanted)))}
{@render children?.()}
{#if !isUnfolded}{@render list(pinned)}{/if}
{#if advanced.length > 0}
  <details bind:open={isUnfolded} ontoggle={() => (edited = [])}>
    <summary>All options</summary>
    {#if isUnfolded}<div class="stack">{@render list(advanced)}</div>{/if}
  </details>
{/if}
