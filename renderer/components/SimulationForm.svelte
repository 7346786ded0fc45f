<!-- How images become measurements. -->
<script lang="ts">
  import type { Preview } from '../../main/protocol.js';
  import { app } from '../state/app.svelte.js';
  import type { Values } from './OptionField.svelte';
  import OptionsForm from './OptionsForm.svelte';

  let { values = $bindable(), preview }: { values: Values; preview?: Preview } = $props();

  const denoises = $derived(values.task === 'denoise');
  const chosen = $derived({ size: preview?.direct.columns, ...preview?.chosen });
</script>

<OptionsForm
  fields={app.engine.forms.simulation}
  basic={denoises ? ['task', 'size', 'noise'] : ['task', 'size', 'views', 'bins', 'noise']}
  labels={{ noise: 'Noise σ', size: 'Image size', arc: 'Arc in degrees' }}
  {chosen}
  bind:values={
    () => values,
    // Nothing carries over from one task to the other, not even the noise.
    (changed) => (values = (changed.task === 'denoise') === denoises ? changed : { task: changed.task })
  }
/>
