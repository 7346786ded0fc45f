<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import OptionField from '../../components/OptionField.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { tip } from '../../lib/tooltip.js';
  import { changed } from '../../lib/values.js';
  import { app } from '../../state/app.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';
  import WeightControl from './WeightControl.svelte';

  const { offer } = $derived(reconstruction);
  const subjectField = app.engine.forms.method.find(({ name }) => name === 'subject');
</script>

{#if offer && subjectField}
  <OptionField
    field={subjectField}
    value={choices.method.subject}
    chosen={reconstruction.preview.operation.result?.subject ?? 'not known'}
    onchange={(subject) => (choices.method = changed(choices.method, { subject }))}
  />
  <p class="muted small"><b>{offer.id}</b> is offered first, because {offer.reason}.</p>
{/if}
{#each library.groups as { title, entries } (title)}
  <p class="muted small">{title}</p>
  {#each entries.toSorted((a, b) => Number(b.id === offer?.id) - Number(a.id === offer?.id)) as entry (entry.id)}
    {@const { id, name, details, problem } = entry}
    {@const chosen = reconstruction.chosen.find((each) => each.id === id)}
    {@const method = reconstruction.methods.find((each) => each.id === id)}
    <label class="row" {@attach tip(problem)}>
      <input
        type="checkbox"
        aria-label={name}
        disabled={!details}
        checked={chosen !== undefined}
        onchange={({ currentTarget }) => reconstruction.choose(id, currentTarget.checked)}
      />
      <span class="truncate name">{name}</span>
      <span class="muted small truncate grow">{library.kindOf(entry)}</span>
    </label>
    {#if chosen && method?.hasWeight}
      <WeightControl {name} {chosen} summary={method.result.summary} onchange={(to) => reconstruction.weigh(to)} />
    {/if}
  {/each}
{:else}
  {#if library.listing.failure}<Notice tone="bad" text={library.listing.failure.message} />
  {:else if library.listing.busy}<ProgressBar label="Reading…" />
  {:else}<p class="muted">There are none yet. Train one, or import a file.</p>{/if}
{/each}

<style>
  .name {
    flex: none;
    max-width: 70%;
  }
  .grow {
    text-align: right;
  }
</style>
