<!-- Asks for the one option that a file leaves open. -->
<script lang="ts">
  import CircleQuestionMark from '@lucide/svelte/icons/circle-question-mark';
  import type { Failure, Field } from '../../main/protocol.js';
  import { explain } from '../lib/format.js';
  import OptionField, { type Value } from './OptionField.svelte';
  import Placeholder from './Placeholder.svelte';

  let { failure, field, answer }: { failure: Failure; field: Field; answer(value: Value): void } = $props();
  let typed = $state<Value>();
</script>

<Placeholder icon={CircleQuestionMark} title="The file leaves a question open" text={explain(failure)}>
  {#each failure.question?.choices ?? [] as choice (choice)}
    <button onclick={() => answer(choice)}>{choice}</button>
  {:else}
    <form class="row" onsubmit={(event) => (event.preventDefault(), answer(typed))}>
      <OptionField {field} value={typed} chosen="" onchange={(value) => (typed = value)} />
      <button class="primary">Continue</button>
    </form>
  {/each}
</Placeholder>
