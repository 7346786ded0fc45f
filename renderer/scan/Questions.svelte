<!-- What a scan's file leaves open, beside the picture that the answers give. -->
<script lang="ts">
  import OptionField from '../components/OptionField.svelte';
  import type { Question } from '../lib/questions.js';
  import { changed, type Values } from '../lib/values.js';
  import { app } from '../state/app.svelte.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';
  import SavedAnswers from './SavedAnswers.svelte';

  let { preview, settings = $bindable() }: { preview: SourcePreview; settings: Values } = $props();

  const { asking, operation } = $derived(preview);
  const id = $props.id();
  const hasPicture = $derived(preview.isCurrent && operation.result !== undefined);

  const answer = (question: Question, change: Values) => (settings = asking.answer(question, change, settings));

  /** The keyboard starts at the first answer, and Enter accepts them all. */
  function takeFocus(form: HTMLFormElement) {
    form.querySelector<HTMLElement>('input')?.focus();
  }
</script>

<form
  class="card"
  aria-label="Questions about the scan"
  onsubmit={(event) => {
    event.preventDefault();
    if (hasPicture) asking.close();
  }}
  {@attach takeFocus}
>
  <div class="questions">
    <header>
      <h2>The file leaves this open</h2>
      <p class="muted small">The picture follows your answers. You can change them later.</p>
    </header>
    {#each asking.questions as question (question.option)}
      {@const { option, title, hint, choices, fields } = question}
      <fieldset class="stack">
        <legend class="row">
          <b class="grow">{title}</b>
          {#if asking.guesses[option]}<span class="badge caution">a guess</span>{/if}
        </legend>
        {#each choices as { value, label } (value)}
          <label class="row">
            <input
              type="radio"
              name="{id}-{option}"
              checked={settings[option] === value}
              onclick={() => answer(question, { [option]: value })}
            />
            {label}
          </label>
        {/each}
        {#each app.engine.forms.scan.filter(({ name }) => fields.includes(name)) as field (field.name)}
          <OptionField
            {field}
            value={settings[field.name]}
            chosen=""
            onchange={(to) => answer(question, { [field.name]: to })}
          />
        {/each}
        <p class="muted small">{hint}</p>
      </fieldset>
    {/each}
  </div>
  <footer class="row">
    <button class="primary grow" disabled={!hasPicture}>Use these answers</button>
    <SavedAnswers
      onload={(answers) => {
        asking.close();
        settings = changed({}, answers);
      }}
    />
  </footer>
</form>

<style>
  form {
    display: flex;
    flex: none;
    flex-direction: column;
    width: clamp(320px, 22vw, 380px);
  }
  .questions {
    flex: 1;
    overflow-y: auto;
  }
  header,
  footer {
    padding: 10px 14px;
  }
  fieldset {
    gap: 3px;
    margin: 0;
    padding: 9px 14px;
    border: 0;
    overflow-wrap: anywhere;
  }
  fieldset,
  footer {
    border-top: 1px solid var(--line);
  }
  legend {
    float: left;
    padding: 0;
  }
  label {
    cursor: pointer;
  }
</style>
