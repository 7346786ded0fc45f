<!-- Mean, SD and contrast-to-noise of each region, in every image that it lies on. -->
<script lang="ts">
  import Sheet from '@lucide/svelte/icons/sheet';
  import X from '@lucide/svelte/icons/x';
  import IconButton from '../components/IconButton.svelte';
  import { downloadCsv } from '../lib/download.js';
  import { short } from '../lib/format.js';
  import { tip } from '../lib/tooltip.js';
  import { contrastToNoise, extentOf, numberText, regionStatistics, unitOf } from './picture.js';
  import type { Measurement, Pane, View } from './view.svelte.js';

  let { view, panes }: { view: View; panes: readonly Pane[] } = $props();

  const hint = 'Contrast-to-noise: the difference of the mean from the background’s, over the background’s SD.';

  const rows = $derived(
    view.regions.map((region) => {
      const [background] = view.regions;
      const cells = view.measuredBy(region, panes).flatMap(({ id, title, picture }) => {
        const own = regionStatistics(picture, region.from, region.to);
        const hasContrast = region !== background && region.camera === background.camera;
        const behind = hasContrast ? regionStatistics(picture, background.from, background.to) : undefined;
        if (!own) return [];
        const { width, height, unit } = extentOf(picture);
        const area = (own.pixels * width * height) / picture.data.length;
        return [{ id, title, picture, ...own, area, unit, contrast: behind && contrastToNoise(own, behind) }];
      });
      return { region, cells };
    }),
  );
  const columns = $derived([...new Map(rows.flatMap(({ cells }) => cells.map((cell) => [cell.id, cell]))).values()]);

  const without = (region: Measurement) => view.regions.filter((other) => other !== region);

  function save() {
    const lines = rows.flatMap(({ cells }, index) =>
      cells.map(({ title, picture, mean, deviation, contrast, pixels, area, unit }) => {
        return [index + 1, title, mean, deviation, unitOf(picture), contrast, pixels, unit === 'mm' ? area : undefined];
      }),
    );
    const heading = ['Region', 'Picture', 'Mean', 'SD', 'Unit', 'CNR against region 1', 'Pixels', 'Area (mm²)'];
    downloadCsv('regions', [heading, ...lines]);
  }
</script>

<section aria-label="Regions">
  <table class="small">
    <thead>
      <tr>
        <th rowspan="2">
          <span class="row">
            <h3>Regions</h3>
            <IconButton icon={Sheet} label="Save the regions as CSV" onclick={save} />
          </span>
        </th>
        <th rowspan="2" class="number">Area</th>
        {#each columns as { id, title, picture } (id)}
          <th colspan="3" class="pane">{title}{unitOf(picture) && ` (${unitOf(picture)})`}</th>
        {/each}
        <th rowspan="2" class="number">
          <IconButton icon={X} label="Remove all regions" onclick={() => (view.regions = [])} />
        </th>
      </tr>
      <tr>
        {#each columns as { id } (id)}
          <th class="number first">Mean</th><th class="number">SD</th>
          <th class="number"><span class="explained" {@attach tip(hint)}>CNR</span></th>
        {/each}
      </tr>
    </thead>
    <tbody>
      {#each rows as { region, cells }, index (region)}
        <tr>
          <th>
            <span class="row">
              {index + 1}
              {#if index === 0}<span class="badge">background</span>{:else}
                <button class="quiet muted" onclick={() => (view.regions = [region, ...without(region)])}>
                  Make background
                </button>
              {/if}
            </span>
          </th>
          <td class="number">
            {cells[0] ? `${short(cells[0].area, 3)} ${cells[0].unit === 'mm' ? 'mm²' : 'px'}` : '–'}
          </td>
          {#each columns as { id } (id)}
            {@const cell = cells.find((each) => each.id === id)}
            <td class="number first">{cell ? numberText(cell.picture, cell.mean) : '–'}</td>
            <td class="number">{cell ? numberText(cell.picture, cell.deviation) : '–'}</td>
            <td class="number">{short(cell?.contrast, 3)}</td>
          {/each}
          <td class="number">
            <IconButton icon={X} label="Remove region {index + 1}" onclick={() => (view.regions = without(region))} />
          </td>
        </tr>
      {/each}
    </tbody>
  </table>
</section>

<style>
  section {
    --basis: max-content;
    max-width: 100%;
    overflow-x: auto;
  }
  th,
  td {
    position: static;
    padding: 0 6px;
  }
  tr > :first-child:not(.first) {
    padding-left: 0;
  }
  h3 {
    color: var(--text);
  }
  .pane {
    color: var(--text);
    text-align: center;
  }
  .pane,
  .first {
    border-left: 1px solid var(--line);
  }
  button {
    min-height: 24px;
    padding: 0 8px;
    font-weight: 400;
  }
</style>
