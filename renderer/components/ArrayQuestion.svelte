<!-- Nothing in a .npy or a TIFF tells a sinogram from an image. -->
<script lang="ts">
  import type { ResultOf } from '../../main/protocol.js';
  import { baseName, plural } from '../lib/format.js';
  import Dialog from './Dialog.svelte';

  let { arrays, answer }: { arrays: ResultOf<'identifyPaths'>; answer(kind?: 'scan' | 'images'): void } = $props();

  const [{ path, size }] = $derived(arrays);
  const name = $derived(baseName(path) + (arrays.length > 1 ? ` and ${plural(arrays.length - 1, 'other')}` : ''));
</script>

<Dialog title="Measurements or images?" onclose={() => answer()}>
  <p>
    <b>{name}</b>{size ? `: ${plural(size.slices, 'picture')} of ${size.rows} × ${size.columns}` : ''}. Nothing in this
    format says what it holds.
  </p>
  <button onclick={() => answer('scan')}>A sinogram or projections, to reconstruct</button>
  <button onclick={() => answer('images')}>Images, to train on</button>
</Dialog>

<style>
  p {
    margin-bottom: 6px;
    overflow-wrap: anywhere;
  }
  button {
    min-height: 38px;
  }
</style>
