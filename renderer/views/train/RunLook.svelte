<!-- A slice as the run now reconstructs it, and its filters. -->
<script lang="ts">
  import Image from '@lucide/svelte/icons/image';
  import { untrack } from 'svelte';
  import type { ResultOf } from '../../../main/protocol.js';
  import Filters from '../../components/Filters.svelte';
  import Placeholder from '../../components/Placeholder.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { capitalised } from '../../lib/format.js';
  import { call } from '../../state/connection.svelte.js';
  import type { FollowedRun } from '../../state/followed-run.svelte.js';
  import { Operation } from '../../state/operation.svelte.js';
  import { difference } from '../../viewer/picture.js';
  import { type Pane, View } from '../../viewer/view.svelte.js';
  import Viewer from '../../viewer/Viewer.svelte';

  let { run }: { run: FollowedRun } = $props();

  const look = new Operation<ResultOf<'lookAtRun'>>();
  let lookedAt = 0;
  $effect(() => {
    const { savedAt = 0 } = run.state ?? {};
    if (look.busy || savedAt === lookedAt) return;
    lookedAt = savedAt;
    untrack(() => void look.run((hooks) => call('lookAtRun', { folder: run.folder }, hooks)));
  });

  const { preview, banks = [] } = $derived<Partial<ResultOf<'lookAtRun'>>>(look.result ?? {});
  const panes = $derived.by((): Pane[] => {
    if (!preview) return [];
    const { step, source, reference, image, input, truth } = preview;
    const caption = `${capitalised(source)} slice${step >= 0 ? `, step ${step}` : ', before the first step'}`;
    const direct = run.config?.options.task === 'denoise' ? 'Noisy' : 'FBP';
    // The start is no truth, so a difference from it is no error.
    if (reference === 'start') {
      const kept = run.validationGain ? 'best model' : 'no gain';
      return [
        { id: 'input', title: direct, kind: 'image', picture: input },
        { id: 'image', title: 'Result', kind: 'image', picture: image, caption: `Validation slice, ${kept}` },
        { id: 'start', title: 'Start', kind: 'image', picture: truth, leads: true },
      ];
    }
    return [
      { id: 'input', title: direct, kind: 'image', picture: input },
      { id: 'image', title: 'Result', kind: 'image', picture: image, caption },
      { id: 'truth', title: 'Truth', kind: 'image', picture: truth, leads: true },
      { id: 'difference', title: 'Difference', kind: 'difference', picture: difference(image, truth) },
    ];
  });

  const view = new View();
  view.enlarged = 'image';
</script>

<div class="look">
  {#if preview}
    <Segmented
      label="Picture"
      choices={[...panes.map(({ id, title }) => ({ value: id, label: title })), { value: 'all', label: 'All' }]}
      value={view.enlarged ?? 'all'}
      onchange={(id) => (view.enlarged = id === 'all' ? undefined : id)}
    />
    <Viewer {view} {panes} />
  {:else}
    <div class="card waiting">
      <Placeholder
        icon={Image}
        title="No picture yet"
        text={look.failure?.message ?? 'A slice appears here after the first solve, and improves with each step.'}
      />
    </div>
  {/if}
  {#if banks.length > 0}
    <section class="card stack">
      <h3>Filters</h3>
      <Filters {banks} columns={banks.length > 1 ? 16 : 8} />
    </section>
  {/if}
</div>

<style>
  .look {
    display: flex;
    flex-direction: column;
    gap: 8px;
  }
  .waiting {
    display: flex;
    flex: 1;
  }
  section {
    flex: none;
    gap: 6px;
    margin-top: 4px;
    padding: 8px 12px;
  }
</style>
