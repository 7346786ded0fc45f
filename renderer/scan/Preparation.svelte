<!-- The steps between reading and solving: what each did, its switch, and its before and after. -->
<script lang="ts">
  import Eye from '@lucide/svelte/icons/eye';
  import IconButton from '../components/IconButton.svelte';
  import Section from '../components/Section.svelte';
  import Segmented from '../components/Segmented.svelte';
  import { capitalised } from '../lib/format.js';
  import { findingOf } from '../lib/labels.js';
  import { tip } from '../lib/tooltip.js';
  import type { Values } from '../lib/values.js';
  import { app } from '../state/app.svelte.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';

  let { values = $bindable(), preview }: { values: Values; preview: SourcePreview } = $props();

  const { trial } = $derived(preview);
  const hints: Partial<Record<string, string>> = {
    auto: 'Act where the data show this trouble beyond doubt.',
    on: 'Act on slighter evidence too.',
  };

  const steps = $derived(
    app.engine.forms.preparation.map(({ name, description, choices = [] }) => {
      const report = preview.operation.result?.preparation.find(({ option }) => option === name);
      return {
        name,
        description,
        title: app.engine.stepTitles[name],
        modes: choices.map((value) => ({ value, label: capitalised(value), hint: hints[value] })),
        mode: String(values[name] ?? report?.mode ?? 'off'),
        did: report?.acted ? findingOf(report) : undefined,
      };
    }),
  );
  let showsAll = $state(false);
  const active = $derived(steps.filter(({ name, did }) => did ?? values[name]));
</script>

<Section title="Preparation">
  {#each showsAll ? steps : active as { name, title, description, modes, mode, did } (name)}
    {@const isCompared = trial.subject?.kind === 'step' && trial.subject.option === name}
    <div>
      <div class="row">
        <span class="grow"><span class="explained" {@attach tip(description)}>{title}</span></span>
        <Segmented label={title} choices={modes} value={mode} onchange={(to) => (values = { ...values, [name]: to })} />
        <IconButton
          icon={Eye}
          label="{title}: before and after"
          aria-pressed={isCompared}
          onclick={() =>
            (trial.subject = isCompared ? undefined : { kind: 'step', option: name, title, mode: did ? mode : 'on' })}
        />
      </div>
      {#if did}<p class="muted small">{did}</p>{/if}
    </div>
  {:else}
    <p class="muted small">
      {preview.operation.result ? 'No step has changed the sampled slices.' : 'Waiting for the scan.'}
    </p>
  {/each}
  <button aria-expanded={showsAll} onclick={() => (showsAll = !showsAll)}>
    {showsAll ? 'Only the steps that acted' : `All ${steps.length} steps`}
  </button>
</Section>

<style>
  .row {
    gap: 2px;
  }
  .row :global([role='group'] button) {
    padding: 0 7px;
  }
  button {
    min-height: 26px;
    font-size: 12px;
  }
</style>
