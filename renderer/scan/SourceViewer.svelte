<!-- A source on the screen: its warnings and its pictures, with the questions that its file leaves open beside them. -->
<script lang="ts">
  import { type Snippet, untrack } from 'svelte';
  import type { Preview } from '../../main/protocol.js';
  import Busy from '../components/Busy.svelte';
  import Failed from '../components/Failed.svelte';
  import Notice from '../components/Notice.svelte';
  import { explain } from '../lib/labels.js';
  import { changed, type Values } from '../lib/values.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';
  import { sourcePanes } from '../viewer/source-panes.js';
  import type { Pane } from '../viewer/view.svelte.js';
  import Viewer from '../viewer/Viewer.svelte';
  import Questions from './Questions.svelte';
  import TrialViewer from './TrialViewer.svelte';

  interface Props {
    preview: SourcePreview;
    settings: Values;
    panesOf(preview: Preview): Pane[];
    onretry(): void;
    /** Goes under the pictures. */
    children?: Snippet<[Preview]>;
  }
  let { preview, settings = $bindable(), panesOf, onretry, children }: Props = $props();

  const { asking, trial, view } = $derived(preview);
  const { result, failure, progress } = $derived(preview.operation);

  $effect(() => {
    const { question } = failure ?? {};
    const { asked, isCurrent } = preview;
    if (!failure || !question || !isCurrent || !asked || !('scan' in asked.source)) return;
    const { scan } = asked.source;
    void untrack(() => asking.ask({ ...failure, question }, scan, asked.settings)).then((guess) => {
      if (guess && asked === preview.asked) settings = changed(guess, settings);
    });
  });
</script>

<div class="source">
  {#if asking.isOpen}<Questions {preview} bind:settings />{/if}
  <div class="stack grow">
    {#if result}
      {#if result.warnings.length > 0}
        <Notice tone="caution" text={explain({ message: result.warnings.join('\n') })} />
      {/if}
      {#if trial.subject}
        <TrialViewer {preview} subject={trial.subject} bind:settings />
      {:else if asking.isOpen}
        <Viewer
          {view}
          panes={sourcePanes(result, !preview.isCurrent, true)}
          slices={preview.depth}
          bind:slice={preview.position}
        />
      {:else}
        <Viewer
          {view}
          panes={panesOf(result)}
          slices={preview.depth}
          isStack={result.slices > 1}
          bind:slice={preview.position}
        />
        {@render children?.(result)}
      {/if}
    {:else}
      <div class="card">
        {#if !failure || !preview.isCurrent || asking.guessing.busy}
          <Busy title="Reading" {progress} />
        {:else}
          <Failed title={failure.question ? 'One more answer is needed' : 'This cannot be shown'} {failure} {onretry}>
            {#if Object.keys(settings).length > 0}<button onclick={() => (settings = {})}>
                Reset the settings
              </button>{/if}
          </Failed>
        {/if}
      </div>
    {/if}
  </div>
</div>

<style>
  .source {
    display: flex;
    flex: 1;
    gap: var(--gap);
    min-height: 320px;
  }
  .stack {
    gap: var(--gap);
  }
  .card {
    display: flex;
    flex: 1;
  }
</style>
