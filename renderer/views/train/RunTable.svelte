<!-- Overlaid runs: the settings in which they differ, and what each has reached. It is the charts' legend too. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import { colourOf } from '../../charts/plot.js';
  import IconButton from '../../components/IconButton.svelte';
  import Listing from '../../components/Listing.svelte';
  import { short, validationOf } from '../../lib/format.js';
  import { runLabelOf } from '../../lib/labels.js';
  import { differingSettings, settingsOf } from '../../lib/run-settings.js';
  import { theme } from '../../lib/theme.svelte.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices, runs } from '../../state/runs.svelte.js';

  const rows = $derived(runs.open.map((run) => ({ run, settings: settingsOf(run.config?.options ?? {}) })));
  const differing = $derived(differingSettings(rows.filter(({ run }) => run.config).map(({ settings }) => settings)));
  const anyHasTruth = $derived(runs.open.some(({ hasTruth }) => hasTruth));
</script>

<Listing label="How the runs differ" {rows} keyOf={({ run }) => run.folder} selected={choices.focus}>
  {#snippet headings()}
    <td></td><th>Run</th><th class="number">Loss</th><th class="number">Validation</th>
    {#each differing as name (name)}<th>{runLabelOf(name, anyHasTruth)}</th>{:else}<th>
        Their settings are the same
      </th>{/each}
  {/snippet}
  {#snippet cells({ run, settings })}
    <td class="close"><IconButton icon={X} label="Close {run.name}" onclick={() => runs.close(run.folder)} /></td>
    <td>
      <button
        class="quiet pick"
        onclick={() => (choices.focus = run.folder)}
        {@attach tip([...settings].map(([name, { text }]) => `${runLabelOf(name, run.hasTruth)}: ${text}`).join(' · '))}
      >
        <i style:background={colourOf(run.colour, theme.name)}></i><b class="truncate">{run.name}</b>
      </button>
    </td>
    <td class="number">{short(run.last('start', 'step', 'epoch')?.loss)}</td>
    <td class="number">
      {validationOf({ validationPsnr: run.last('validation')?.psnr, validationGain: run.validationGain })}
    </td>
    {#each differing as name (name)}
      <td><p class="truncate" {@attach tip(settings.get(name)?.full)}>{settings.get(name)?.text ?? '–'}</p></td>
    {:else}<td></td>{/each}
  {/snippet}
</Listing>

<style>
  td.close {
    width: 0;
    padding: 0 0 0 4px;
  }
  i {
    flex: none;
    width: 9px;
    height: 9px;
    border-radius: 50%;
  }
  b,
  p {
    max-width: 170px;
  }
</style>
