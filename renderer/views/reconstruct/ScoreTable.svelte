<script lang="ts">
  import Sheet from '@lucide/svelte/icons/sheet';
  import type { Preview, Quality } from '../../../main/protocol.js';
  import IconButton from '../../components/IconButton.svelte';
  import Listing from '../../components/Listing.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { downloadCsv } from '../../lib/download.js';
  import { decibels, short } from '../../lib/format.js';
  import { explain } from '../../lib/labels.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices, reconstruction } from '../../state/reconstruction.svelte.js';

  let { shown }: { shown: Preview } = $props();

  const weights = { trained: 'trained', auto: 'fitted', given: 'by hand' };
  const metrics = {
    PSNR: 'Peak signal-to-noise ratio against the truth. Higher is better; 3 dB is half the squared error.',
    SSIM: 'Structural similarity to the truth. 1 is a perfect match.',
  };

  function save() {
    const name = choices.kind === 'images' ? reconstruction.series?.patient : choices.paths[0];
    const rows = reconstruction.methods
      .filter(({ isCurrent }) => isCurrent)
      .flatMap(({ name: method, result: { scores, summary } }) =>
        [...scores]
          .sort(([a], [b]) => a - b)
          .map(([slice, quality]) => [name, method, summary?.gamma, slice, quality?.psnr, quality?.ssim]),
      );
    downloadCsv('scores', [['Source', 'Method', 'Weight', 'Slice (from 0)', 'PSNR', 'SSIM'], ...rows]);
  }
</script>

{#snippet scoreCells(quality?: Quality)}
  <td class="number">{decibels(quality?.psnr)}</td>
  <td class="number">{quality?.ssim.toFixed(4) ?? '–'}</td>
{/snippet}

<Listing label="Scores" rows={reconstruction.methods} keyOf={({ id }) => id} selected={reconstruction.focused.id}>
  {#snippet headings()}
    <th>Method</th>
    {#each !shown.truth ? [] : reconstruction.wholeStack ? ['', 'Mean '] : [''] as prefix (prefix)}
      {#each Object.entries(metrics) as [metric, hint] (metric)}
        <th class="number"><span class="explained" {@attach tip(hint)}>{prefix}{metric}</span></th>
      {/each}
    {/each}
    <th class="weight">Weight γ</th>
    <th class="number">
      {#if shown.truth}<IconButton icon={Sheet} label="Save the scores as CSV" onclick={save} />
      {:else}This scan has no truth to score against.{/if}
    </th>
  {/snippet}
  {#snippet cells({ id, name, result, isCurrent, hasWeight })}
    {@const { operation, scores } = result}
    {@const summary = isCurrent && result.settled ? result.summary : undefined}
    <td>
      <button
        class="quiet pick name"
        onclick={() => (choices.focus = id)}
        {@attach tip('Show its difference, and export it.')}
      >
        <b class="truncate">{name}</b>
      </button>
    </td>
    {#if shown.truth}
      {@render scoreCells(isCurrent ? scores.get(reconstruction.preview.slice) : undefined)}
      {#if reconstruction.wholeStack}{@render scoreCells(isCurrent ? result.meanQuality(shown.slices) : undefined)}{/if}
    {/if}
    <td class="weight">
      {#if hasWeight}{short(summary?.gamma, 3)}{:else}<span class="muted small">none</span>{/if}
      {#if summary?.weight}<span class="muted small">{weights[summary.weight]}</span>{/if}
    </td>
    <td class="wide">
      {#if operation.busy || !isCurrent}
        <ProgressBar progress={operation.progress} label="Waiting…" />
      {:else if operation.failure}
        <button class="quiet pick" onclick={() => result.forget()}>Failed. Try again</button>
      {:else if operation.warnings.length > 0}
        {@const warning = explain({ message: operation.warnings.join(' ') })}
        <p class="truncate small warning" {@attach tip(warning)}>{warning}</p>
      {/if}
    </td>
  {/snippet}
</Listing>

<style>
  .name {
    min-width: 110px;
    max-width: 220px;
    margin-left: -5px;
  }
  .number {
    min-width: 78px;
  }
  .warning {
    color: var(--caution);
  }
  .weight {
    padding-left: 28px;
    white-space: nowrap;
  }
</style>
