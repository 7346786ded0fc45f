<!-- One of a job's options. Left empty, it is the engine's to choose. -->
<script lang="ts">
  import FilePlus from '@lucide/svelte/icons/file-plus';
  import FolderOpen from '@lucide/svelte/icons/folder-open';
  import type { Field } from '../../main/protocol.js';
  import { short } from '../lib/format.js';
  import { choiceName, labelOf } from '../lib/labels.js';
  import { tip } from '../lib/tooltip.js';
  import type { Value } from '../lib/values.js';
  import { shell } from '../state/shell.svelte.js';
  import IconButton from './IconButton.svelte';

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
  const usual = $derived(chosen ?? field.default);
  const fallback = $derived(typeof usual === 'number' ? short(usual) : choiceName(String(usual ?? 'automatic')));
  /** While nothing is set, the first entry names what the engine chose, which then needs no entry of its own. */
  const choices = $derived(field.choices?.filter((choice) => value !== undefined || choice !== usual));
  const numeric = $derived(field.type === 'number' || field.type === 'integer');

  /** The options that may name a path. */
  const pathKinds: Partial<Record<string, ('file' | 'folder')[]>> = {
    angles: ['file'],
    flats: ['file', 'folder'],
    darks: ['file', 'folder'],
  };

  async function browse(kind: 'file' | 'folder') {
    const [path] = await shell.pick({ kind, title: label });
    if (path) onchange(path);
  }
</script>

<div>
  <span class="name">
    <label class="grow" for={id}>
      <span class:explained={field.description} {@attach tip(field.description)}>{label}</span>
    </label>
    {#each pathKinds[field.name] ?? [] as kind (kind)}
      <IconButton
        icon={kind === 'file' ? FilePlus : FolderOpen}
        label="{label}: choose a {kind}"
        onclick={() => shell.attempt(() => browse(kind))}
      />
    {/each}
  </span>
  {#if field.type === 'boolean'}
    <input
      {id}
      type="checkbox"
      checked={(value ?? usual) === true}
      onchange={({ currentTarget: { checked } }) => onchange(value === undefined ? checked : undefined)}
    />
  {:else if choices}
    <select {id} bind:value={() => value ?? null, (choice) => onchange(choice ?? undefined)}>
      <option value={null}>{value === undefined ? fallback : 'automatic'}</option>
      {#each choices as choice (choice)}<option value={choice}>{choiceName(choice)}</option>{/each}
    </select>
  {:else if numeric}
    <input
      {id}
      type="number"
      class="plain"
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
    grid-template-columns: minmax(0, 1fr) 112px;
    align-items: center;
    gap: 8px;
    min-height: 28px;
  }
  .name {
    display: flex;
    align-items: center;
  }
  input[type='checkbox'] {
    justify-self: start;
  }
</style>
