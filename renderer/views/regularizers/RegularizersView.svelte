<script lang="ts">
  import LayoutGrid from '@lucide/svelte/icons/layout-grid';
  import Upload from '@lucide/svelte/icons/upload';
  import Busy from '../../components/Busy.svelte';
  import Failed from '../../components/Failed.svelte';
  import Page from '../../components/Page.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import Section from '../../components/Section.svelte';
  import { perform } from '../../state/actions.js';
  import { library } from '../../state/library.svelte.js';
  import { shell } from '../../state/shell.svelte.js';
  import RegularizerDetails from './RegularizerDetails.svelte';

  void library.refresh();
</script>

{#snippet sidebar()}
  {#each library.groups as { title, entries } (title)}
    <Section {title}>
      <ul>
        {#each entries as entry (entry.id)}
          {@const { id, name } = entry}
          <li>
            <button class="quiet" aria-pressed={id === library.selected?.id} onclick={() => (library.selectedId = id)}>
              <span class="truncate">{name}</span>
              <span class="muted small truncate">{library.kindOf(entry)}</span>
            </button>
          </li>
        {/each}
      </ul>
    </Section>
  {/each}
{/snippet}

<Page title="Regularizers" sidebar={library.selected && sidebar}>
  {#snippet actions()}
    <button onclick={() => shell.attempt(() => library.import())}><Upload size={15} />Import…</button>
  {/snippet}
  {#if library.selected}
    <RegularizerDetails entry={library.selected} />
  {:else if library.listing.failure}
    <Failed
      title="The regularizers cannot be listed"
      failure={library.listing.failure}
      onretry={() => library.refresh()}
    />
  {:else if library.listing.result}
    <Placeholder icon={LayoutGrid} title="No regularizers yet" text="Train one, or import a .safetensors file.">
      <button class="primary" onclick={() => perform('train')}>Go to Train</button>
    </Placeholder>
  {:else}
    <Busy title="Reading the regularizers" />
  {/if}
</Page>

<style>
  ul {
    margin: 0 -8px -6px;
  }
  li button {
    flex-direction: column;
    align-items: stretch;
    gap: 0;
    width: 100%;
    padding: 4px 8px;
    text-align: left;
  }
  .small {
    font-weight: 400;
  }
</style>
