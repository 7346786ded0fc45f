<!-- How images become measurements. -->
<script lang="ts">
  import type { Preview } from '../../main/protocol.js';
  import { changed, type Values } from '../lib/values.js';
  import { app } from '../state/app.svelte.js';
  import OptionsForm from '../components/OptionsForm.svelte';

  let { values = $bindable(), preview }: { values: Values; preview?: Preview } = $props();

  const denoises = $derived(values.task === 'denoise');
  const idle = { photons: 'none', detector: 'only for a fan', sourceDistance: 'only for a fan' };
  const chosen = $derived(changed(idle, changed({}, preview?.chosen ?? {})));
  const forDenoising = ['task', 'size', 'noise', 'scale', 'seed'];
  const fields = $derived(app.engine.forms.simulation.filter(({ name }) => !denoises || forDenoising.includes(name)));
</script>

<OptionsForm
  {fields}
  basic={denoises ? forDenoising : ['task', 'size', 'views', 'bins', 'noise', 'scale']}
  {chosen}
  bind:values={
    () => values,
    // Nothing carries over from one task to the other, not even the noise.
    (next) => (values = (next.task === 'denoise') === denoises ? next : { task: next.task })
  }
/>
