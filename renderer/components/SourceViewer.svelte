<!-- A viewer on a source; or, while there is nothing to view, the wait, the question or the failure. -->
<script lang="ts">
  import type { Preview } from '../../main/protocol.js';
  import { app } from '../state/app.svelte.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';
  import type { Pane } from '../viewer/view.svelte.js';
  import Viewer from '../viewer/Viewer.svelte';
  import Busy from './Busy.svelte';
  import Failed from './Failed.svelte';
  import type { Values } from './OptionField.svelte';
  import Question from './Question.svelte';

  interface Props {
    preview: SourcePreview;
    settings: Values;
    panesOf(preview: Preview): Pane[];
    onretry(): void;
  }
  let { preview, settings = $bindable(), panesOf, onretry }: Props = $props();

  const { result, failure, busy, progress } = $derived(preview.operation);
</script>

{#if result}
  <Viewer
    view={preview.view}
    panes={panesOf(result)}
    slices={result.slices}
    bind:slice={() => preview.slice, (slice) => (preview.slice = slice)}
  />
{:else}
  <div class="card">
    {#if !failure || busy}
      <Busy title="Reading" {progress} />
    {:else if failure.question}
      <Question {failure} fields={app.engine.forms.scan} answer={(values) => (settings = { ...settings, ...values })} />
    {:else}
      <Failed title="This cannot be shown" {failure} {onretry}>
        {#if Object.keys(settings).length > 0}<button onclick={() => (settings = {})}>Reset the settings</button>{/if}
      </Failed>
    {/if}
  </div>
{/if}

<style>
  div {
    display: flex;
    flex: 1;
  }
</style>
