<!-- Asks for the option that a file leaves open, beside any others that the engine's message suggests. -->
<script lang="ts">
  import CircleQuestionMark from '@lucide/svelte/icons/circle-question-mark';
  import type { Failure, Field } from '../../main/protocol.js';
  import { explain, labelOf } from '../lib/format.js';
  import OptionField, { type Values } from './OptionField.svelte';
  import Placeholder from './Placeholder.svelte';

  let { failure, fields, answer }: { failure: Failure; fields: readonly Field[]; answer(values: Values): void } =
    $props();

  const values = $state<Values>({});
  const { option = '', choices } = $derived(failure.question ?? { option: '', choices: undefined });
  const text = $derived(explain(failure));
  const asked = $derived(fields.filter(({ name }) => name === option));
  const suggested = $derived(fields.filter(({ name }) => name !== option && text.includes(`“${labelOf(name)}”`)));
</script>

<Placeholder icon={CircleQuestionMark} title="The file leaves a question open" {text}>
  <form class="stack" onsubmit={(event) => (event.preventDefault(), answer(values))}>
    {#each choices ? suggested : [...asked, ...suggested] as field (field.name)}
      <OptionField {field} value={values[field.name]} chosen="" onchange={(value) => (values[field.name] = value)} />
    {/each}
    <div class="row">
      {#each choices ?? [] as choice (choice)}
        <button type="button" onclick={() => answer({ ...values, [option]: choice })}>{choice}</button>
      {:else}
        <button class="primary">Continue</button>
      {/each}
    </div>
    <p class="muted small">{asked.at(0)?.description}</p>
  </form>
</Placeholder>

<style>
  form {
    width: 300px;
    text-align: left;
  }
  .row {
    flex-wrap: wrap;
    justify-content: center;
    margin-top: 6px;
  }
  p {
    text-align: center;
  }
</style>
