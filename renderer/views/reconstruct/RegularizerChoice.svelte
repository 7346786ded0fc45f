<script lang="ts">
  import Notice from '../../components/Notice.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { tip } from '../../lib/tooltip.js';
  import { app } from '../../state/app.svelte.js';
  import { library } from '../../state/library.svelte.js';
  import { reconstruction } from '../../state/reconstruction.svelte.js';
  import WeightControl from './WeightControl.svelte';
</script>

{#each library.groups as { title, entries } (title)}
  <p class="muted small">{title}</p>
  {#each entries as { id, name, details, problem } (id)}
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
      <span class="muted small truncate grow">{details ? app.titleOf(details.model) : 'cannot be read'}</span>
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
