<!-- A slice under several settings side by side: centres of rotation, or a step's before and after. -->
<script lang="ts">
  import { untrack } from 'svelte';
  import Segmented from '../components/Segmented.svelte';
  import { explain, findingOf } from '../lib/labels.js';
  import { changed, type Values } from '../lib/values.js';
  import type { SourcePreview } from '../state/source-preview.svelte.js';
  import type { Subject } from '../state/trial.svelte.js';
  import { difference } from '../viewer/picture.js';
  import { type Pane, View } from '../viewer/view.svelte.js';
  import Viewer from '../viewer/Viewer.svelte';

  let {
    preview,
    subject,
    settings = $bindable(),
  }: { preview: SourcePreview; subject: Subject; settings: Values } = $props();

  const { trial } = $derived(preview);
  const view = new View();
  const spacings = ['0.25', '0.5', '1', '2', '5', '10'].map((value) => ({ value, label: value }));

  $effect(() => {
    const [{ asked }, { variants }] = [preview, trial];
    if (asked) untrack(() => trial.show(asked, variants));
    return () => trial.operation.cancel();
  });

  function use(change: Values) {
    settings = changed(settings, change);
    trial.subject = undefined;
  }

  const panes = $derived.by((): Pane[] => {
    const error = trial.operation.failure && explain(trial.operation.failure);
    const [images, sinograms] = (['direct', 'sinogram'] as const).map((part) =>
      trial.variants.map(({ title, change }): Pane => {
        const picture = trial.previews.get(title)?.[part];
        const isImage = part === 'direct';
        return {
          id: `${part} ${title}`,
          title: isImage ? title : `Sinogram ${title.toLowerCase()}`,
          kind: isImage ? 'image' : 'sinogram',
          picture,
          leads: title === 'After',
          busy: !picture && !error,
          error: picture ? undefined : error,
          action:
            subject.kind === 'centres' && picture ? { label: 'Use this centre', run: () => use(change) } : undefined,
        };
      }),
    );
    if (subject.kind === 'centres') return images;
    const [before, after] = images.map(({ picture }) => picture);
    if (before && after && before.data.length !== after.data.length) return [...images, ...sinograms];
    const picture = before && after && difference(before, after);
    const removed = {
      id: 'removed',
      title: 'Before − After',
      kind: 'difference',
      picture,
      busy: !picture && !error,
    } as const;
    return [...images, removed, ...sinograms];
  });

  const outcome = $derived(
    subject.kind === 'step' && trial.previews.get('After')?.preparation.find(({ option }) => option === subject.option),
  );
</script>

<section class="card row" aria-label="Comparison">
  {#if subject.kind === 'centres'}
    <p class="grow"><b>Centres of rotation.</b> The right one has the sharpest edges, without arcs or doubles.</p>
    <span class="muted small">Bins apart</span>
    <Segmented
      label="Bins between the centres"
      choices={spacings}
      value={String(subject.spacing)}
      onchange={(spacing) => (trial.subject = { ...subject, spacing: Number(spacing) })}
    />
  {:else}
    <p class="grow"><b>{subject.title}, off and {subject.mode}.</b> {outcome ? findingOf(outcome) : ''}</p>
  {/if}
  <button onclick={() => (trial.subject = undefined)} {@attach (button) => button.focus()}>Done</button>
</section>
<Viewer {view} {panes} slices={preview.view.plane === 'axial' ? preview.depth : 1} bind:slice={preview.position} />

<style>
  section {
    flex: none;
    padding: 6px 8px 6px 14px;
  }
</style>
