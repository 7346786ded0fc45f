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

  const spellings = new Map(
    Object.entries({
      ct: 'CT',
      hu: 'HU range',
      minmax: 'min to max',
      lbfgs: 'L-BFGS',
      pdhg: 'PDHG',
      'ram-lak': 'Ram-Lak',
      hann: 'Hann',
    }),
  );
  const nameOf = (choice: string) => spellings.get(choice) ?? choice;

  const id = $props.id();
  const usual = $derived(chosen ?? field.default);
  const fallback = $derived(typeof usual === 'number' ? short(usual) : nameOf(String(usual ?? 'default')));
  /** While nothing is set, the first entry names what the engine chose, which then needs no entry of its own. */
  const choices = $derived(field.choices?.filter((choice) => value !== undefined || choice !== usual));
  const numeric = $derived(field.type === 'number' || field.type === 'integer');
</script>

<div>
  <label for={id}><span class:explained={field.description} {@attach tip(field.description)}>{label}</span></label>
  {#if field.type === 'boolean'}
    <input
      {id}
      type="checkbox"
      checked={Boolean(value ?? usual)}
      onchange={({ currentTarget: { checked } }) => onchange(checked === Boolean(field.default) ? undefined : checked)}
    />
  {:else if choices}
    <select {id} bind:value={() => value ?? null, (choice) => onchange(choice ?? undefined)}>
      <option value={null}>{value === undefined ? fallback : 'automatic'}</option>
      {#each choices as choice (choice)}<option value={choice}>{nameOf(choice)}</option>{/each}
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
