<!-- A form made from a job's schema: the `basic` options in the open, and all others folded away. -->
<script lang="ts">
  import type { Snippet } from 'svelte';
  import type { Field } from '../../main/protocol.js';
  import OptionField, { type Value, type Values } from './OptionField.svelte';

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
  const changed = $derived(advanced.filter(({ name }) => values[name] !== undefined).length);

  function set(name: string, value: Value) {
    values = Object.fromEntries(Object.entries({ ...values, [name]: value }).filter(([, kept]) => kept !== undefined));
  }
</script>

{#snippet list(shown: readonly Field[])}
  {#each shown as field (field.name)}
    {@const { name } = field}
    <OptionField
      {field}
      label={labels[name]}
      value={values[name]}
      chosen={chosen[name]}
      onchange={(to) => set(name, to)}
    />
  {/each}
{/snippet}

{@render list(basic.flatMap((wanted) => fields.filter(({ name }) => name === wanted)))}
{@render children?.()}
{#if advanced.length > 0}
  <details>
    <summary>
      Advanced {#if changed > 0}<span class="badge accent">{changed} set</span>{/if}
    </summary>
    <div class="stack">{@render list(advanced)}</div>
  </details>
{/if}
