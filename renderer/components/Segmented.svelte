<!-- One of a few choices, side by side. -->
<script lang="ts" generics="Value extends string">
  import { tip } from '../lib/tooltip.js';

  interface Props {
    label: string;
    choices: readonly { value: Value; label: string; hint?: string }[];
    value: Value | undefined;
    onchange?(value: Value): void;
  }
  let { label, choices, value = $bindable(), onchange }: Props = $props();
</script>

<div role="group" aria-label={label}>
  {#each choices as choice (choice.value)}
    <button
      type="button"
      aria-pressed={choice.value === value}
      onclick={() => (onchange ? onchange(choice.value) : (value = choice.value))}
      {@attach tip(choice.hint)}
    >
      {choice.label}
    </button>
  {/each}
</div>

<style>
  div {
    display: inline-flex;
    flex: none;
    padding: 2px;
    border-radius: 8px;
    background: var(--sunken);
  }
  button {
    flex: auto;
    min-height: 24px;
    padding: 0 10px;
    border: 0;
    border-radius: 6px;
    background: none;
    color: var(--muted);
    font-size: 12px;
  }
  div button[aria-pressed='true'],
  div button[aria-pressed='true']:hover {
    background: var(--surface);
    box-shadow: 0 0 0 1px var(--line-strong);
    color: var(--text);
  }
</style>
