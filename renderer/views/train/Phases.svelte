<!-- The phases of a run that trains on crops or on windows, and which of them it is in. -->
<script lang="ts">
  import Check from '@lucide/svelte/icons/check';
  import { count } from '../../lib/format.js';
  import { tip } from '../../lib/tooltip.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';

  let { run }: { run: FollowedRun } = $props();

  const { warmup = 0, cropSteps = 0 } = $derived(
    (run.config?.options ?? {}) as { warmup?: number; cropSteps?: number },
  );
  const taken = $derived(run.last('crops')?.taken ?? 0);
  const reached = $derived(run.last('start', 'step') || taken >= cropSteps ? 2 : taken > 0 || warmup === 0 ? 1 : 0);
  const phases = $derived([
    { title: 'Warm-up', hint: 'MAID steps on a few slices fit the first filters.', isPlanned: warmup > 0 },
    {
      title: `${run.hasTruth ? 'Crops' : 'Windows'}, ${count(taken)} of ${count(cropSteps)}`,
      hint: `Many cheap steps on small ${run.hasTruth ? 'crops' : 'windows of the scan'}. A guided model learns here where its filters should act.`,
      isPlanned: true,
    },
    { title: 'Whole slices', hint: 'MAID steps on all the slices, each of which lowers their loss.', isPlanned: true },
  ]);
  const doneBefore = $derived(run.status === 'finished' ? phases.length : reached);
</script>

{#if cropSteps > 0}
  <ol class="row" aria-label="Phases">
    {#each phases as { title, hint, isPlanned }, index (index)}
      {#if isPlanned}
        <li
          class="badge"
          class:good={index < doneBefore}
          class:accent={index === doneBefore}
          aria-current={index === doneBefore && 'step'}
          {@attach tip(hint)}
        >
          {#if index < doneBefore}<Check size={12} />{/if}{title}
        </li>
      {/if}
    {/each}
  </ol>
{/if}

<style>
  ol {
    gap: 4px;
    margin: 5px 0 0;
    padding: 0;
  }
</style>
