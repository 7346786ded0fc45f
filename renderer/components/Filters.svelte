<!-- A regularizer's filter banks as tiles: red where positive, blue where negative, on one scale for each bank. -->
<script lang="ts">
  import type { FilterBank } from '../../main/protocol.js';
  import { short } from '../lib/format.js';
  import { tip } from '../lib/tooltip.js';

  let { banks, columns = 16 }: { banks: readonly FilterBank[]; columns?: number } = $props();

  const [negative, zero, positive] = [
    [33, 102, 172],
    [247, 247, 247],
    [178, 24, 43],
  ];

  const largestOf = ({ data }: FilterBank) => data.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

  function paint(canvas: HTMLCanvasElement, { size, data }: FilterBank, filter: number, largest: number) {
    const image = new ImageData(size, size);
    data.subarray(filter * size * size, (filter + 1) * size * size).forEach((value, pixel) => {
      const end = value < 0 ? negative : positive;
      const share = Math.abs(value) / (largest || 1);
      image.data.set([...zero.map((from, channel) => from + share * (end[channel] - from)), 255], 4 * pixel);
    });
    canvas.width = canvas.height = size;
    canvas.getContext('2d')?.putImageData(image, 0, 0);
  }
</script>

{#each banks as bank (bank.name)}
  {@const largest = largestOf(bank)}
  <figure aria-label="Filters {bank.name}">
    <div style:--columns={columns}>
      {#each { length: bank.data.length / bank.size ** 2 }, filter (filter)}
        <canvas {@attach (canvas) => paint(canvas, bank, filter, largest)}></canvas>
      {/each}
    </div>
    <figcaption class="row small muted">
      <span class="grow truncate">
        <span class="explained" {@attach tip('A bank of filters, as outputs × inputs × rows × columns.')}>
          {bank.name}
        </span>
        {bank.shape.join(' × ')}
      </span>
      {short(-largest, 2)}<i></i>{short(largest, 2)}
    </figcaption>
  </figure>
{/each}

<style>
  figure {
    container-type: inline-size;
  }
  div {
    display: grid;
    grid-template-columns: repeat(var(--columns), minmax(0, 1fr));
    gap: max(3px, 0.8cqi);
    margin-bottom: 5px;
  }
  canvas {
    width: 100%;
    border-radius: 2px;
    box-shadow: 0 0 0 1px var(--line);
    image-rendering: pixelated;
  }
  i {
    width: 56px;
    height: 6px;
    border-radius: 3px;
    background: linear-gradient(to right, #2166ac, #f7f7f7, #b2182b);
  }
</style>
