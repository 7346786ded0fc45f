<script lang="ts">
  import ImageDown from '@lucide/svelte/icons/image-down';
  import Sheet from '@lucide/svelte/icons/sheet';
  import IconButton from '../components/IconButton.svelte';
  import type { Range } from './decimate.js';
  import type { Plot } from './plot.js';
  import { saveCsv, savePng } from './save.js';

  let { plot, range }: { plot: Plot; range?: Range } = $props();
</script>

<span>
  <IconButton icon={ImageDown} label="Save as PNG" onclick={() => savePng(plot, range)} />
  <IconButton icon={Sheet} label="Save as CSV" onclick={() => saveCsv(plot)} />
</span>

<style>
  span {
    display: flex;
  }
</style>
