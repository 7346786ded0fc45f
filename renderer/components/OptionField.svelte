<!-- One of a job's options. Left empty, it is the engine's to choose. -->
<script lang="ts" module>
  export type Value = string | number | boolean | undefined;
  export type Values = Record<string, Value>;
</script>

<script lang="ts">
  import type { Field } from '../../main/protocol.js';
  import { labelOf, short } from '../lib/format.js';
  import { tip } from '../lib/tooltip.js';

  interface Props {
    field: Field;
    value: Value;
    /** What the engine chose, to show while the field is empty. */
    chosen?: Value;
    label?: string;
    onchange(value: Value): void;
  }
  let { field, value, chosen, label = labelOf(field.name), onchange }: Props = $props();

  const id = $props.id();
  const words = (of: Value) =>
    typeof of === 'number' ? short(of) : typeof of === 'boolean' ? (of ? 'yes' : 'no') : of;
  const fallback = $derived(words(chosen ?? field.default) ?? 'auto');
  const choices = $derived<readonly Value[] | undefined>(field.type === 'boolean' ? [true, false] : field.choices);
  const numeric = $derived(field.type === 'number' || field.type === 'integer');
</script>

<div>
  <label for={id}><span class:explained={field.description} {@attach tip(field.description)}>{label}</span></label>
  {#if field.type === 'boolean' && field.default !== undefined}
    <input
      {id}
      type="checkbox"
      checked={Boolean(value ?? field.default)}
      onchange={({ currentTarget }) => onchange(currentTarget.checked)}
    />
  {:else if choices}
    <select
      {id}
      class:muted={value === undefined && field.default === undefined}
      bind:value={() => value ?? field.default ?? null, (choice) => onchange(choice ?? undefined)}
    >
      {#if field.default === undefined}<option value={null}>
          {chosen === undefined ? 'auto' : `auto (${fallback})`}
        </option>{/if}
      {#each choices as choice (choice)}<option value={choice}>{words(choice)}</option>{/each}
    </select>
  {:else if numeric}
    <input
      {id}
      type="number"
      step={field.type === 'integer' ? 1 : 'any'}
      min={field.minimum}
      max={field.maximum}
      placeholder={fallback}
      bind:value={() => value, (typed) => onchange(typed ?? undefined)}
    />
  {:else}
    <input
      {id}
      spellcheck="false"
      placeholder={fallback}
      value={value ?? ''}
      onchange={({ currentTarget }) => onchange(currentTarget.value.trim() || undefined)}
    />
  {/if}
</div>

<style>
  div {
    display: grid;
    grid-template-columns: minmax(0, 1fr) 124px;
    align-items: center;
    gap: 8px;
    min-height: 28px;
  }
  input[type='checkbox'] {
    justify-self: start;
  }
</style>
