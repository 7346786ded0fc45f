<script lang="ts">
  import Sheet from '@lucide/svelte/icons/sheet';
  import type { Preview, Quality } from '../../../main/protocol.js';
  import IconButton from '../../components/IconButton.svelte';
  import ProgressBar from '../../components/ProgressBar.svelte';
  import { downloadCsv } from '../../lib/download.js';
  import { decibels, explain, short } from '../../lib/format.js';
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
    const rows = reconstruction.methods.flatMap(({ name: method, result: { scores, summary } }) =>
      [...scores]
        .sort(([a], [b]) => a - b)
        .map(([slice, quality]) => [name, method, summary?.gamma, slice, quality?.psnr, quality?.ssim]),
    );
    downloadCsv('scores', [['Source', 'Method', 'Weight', 'Slice (from 0)', 'PSNR', 'SSIM'], ...rows]);
  }
</script>

{#snippet cells(quality?: Quality)}
  <td class="number">{decibels(quality?.psnr)}</td>
  <td class="number">{quality?.ssim.toFixed(4) ?? '–'}</td>
{/snippet}

<div class="card listing">
  <table aria-label="Scores">
    <thead>
      <tr>
        <th>Method</th>
        {#each !shown.truth ? [] : choices.wholeStack ? ['', 'Mean '] : [''] as prefix (prefix)}
          {#each Object.entries(metrics) as [metric, hint] (metric)}
            <th class="number"><span class="explained" {@attach tip(hint)}>{prefix}{metric}</span></th>
          {/each}
        {/each}
        <th class="weight">Weight γ</th>
        <th class="number">
          {#if shown.truth}<IconButton icon={Sheet} label="Save the scores as CSV" onclick={save} />
          {:else}This scan has no truth to score against.{/if}
        </th>
      </tr>
    </thead>
    <tbody>
      {#each reconstruction.methods as { id, name, result } (id)}
        {@const { operation, summary, scores } = result}
        <tr class:selected={id === reconstruction.focused.id}>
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
            {@render cells(scores.get(shown.slice))}
            {#if choices.wholeStack}{@render cells(result.meanQuality(shown.slices))}{/if}
          {/if}
          <td class="weight">
            {short(summary?.gamma, 3)}
            {#if summary?.weight}<span class="muted small">{weights[summary.weight]}</span>{/if}
          </td>
          <td class="wide">
            {#if operation.busy}
              <ProgressBar progress={operation.progress} label="Preparing the weight…" />
            {:else if operation.failure}
              <button class="quiet pick" onclick={() => result.forget()}>Failed. Try again</button>
            {:else if operation.warnings.length > 0}
              {@const warning = explain({ message: operation.warnings[0] })}
              <p class="truncate small muted" {@attach tip(warning)}>{warning}</p>
            {/if}
          </td>
        </tr>
      {/each}
    </tbody>
  </table>
</div>

<style>
  .name {
    min-width: 110px;
    max-width: 220px;
    margin-left: -5px;
  }
  .number {
    min-width: 78px;
  }
  .weight {
    padding-left: 28px;
    white-space: nowrap;
  }
</style>
