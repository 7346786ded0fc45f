<script lang="ts">
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Sheet from '@lucide/svelte/icons/sheet';
  import X from '@lucide/svelte/icons/x';
  import type { SeriesSummary } from '../../../main/protocol.js';
  import IconButton from '../../components/IconButton.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { downloadCsv } from '../../lib/download.js';
  import { baseName, plural, short } from '../../lib/format.js';
  import { seriesLabel } from '../../lib/series.js';
  import { tip } from '../../lib/tooltip.js';
  import { reconstructSeries } from '../../state/actions.js';
  import { choices, data, type Role } from '../../state/data.svelte.js';

  let { selected }: { selected: string } = $props();

  const roles = [
    { value: 'train', label: 'Train' },
    { value: 'validate', label: 'Validate' },
    { value: 'neither', label: 'Neither' },
  ] as const;
  const pageLength = 100;
  let listed = $state(pageLength);

  const setAside = $derived(
    data.inspection.result?.setAside.toSorted((a, b) => Number(b.damaged) - Number(a.damaged)) ?? [],
  );
  const damaged = $derived(setAside.filter((file) => file.damaged).length);

  function sizeOf(row: readonly SeriesSummary[]): string {
    const sizes = new Set(row.map(({ rows, columns }) => `${rows} × ${columns}`));
    return sizes.size === 1 ? [...sizes][0] : `${sizes.size} sizes`;
  }

  function save() {
    const lines = data.groups.flatMap(({ role, series }) =>
      series.map((each) => {
        const { patient, id, description, dose, slices, rows, columns, path } = each;
        return [patient, data.isUsed(each) ? role : 'neither', id, description, dose, slices, rows, columns, path];
      }),
    );
    const heading = ['Patient', 'Use', 'Id', 'Series', 'Dose', 'Slices', 'Rows', 'Columns', 'First file'];
    downloadCsv('series', [heading, ...lines]);
  }
</script>

<div class="card listing">
  <table aria-label="Patients and series">
    <thead>
      <tr>
        <th>Patient or folder</th>
        <th>
          {#if data.groups.length > 3}
            <select aria-label="Use of all patients" bind:value={() => '', (role) => data.assign(role as Role)}>
              <option value="" hidden>Use all to…</option>
              {#each roles as { value, label } (value)}<option {value}>{label}</option>{/each}
            </select>
          {:else}Use{/if}
        </th>
        <th>Series</th><th class="number">Slices</th><th class="number">Size</th><th class="number">Pixel</th>
        <th class="number"><IconButton icon={Sheet} label="Save the table as CSV" onclick={save} /></th>
      </tr>
    </thead>
    {#each data.groups.slice(0, listed) as { key, name, role, isFolder, series } (key)}
      {@const rows = isFolder ? [series] : series.map((each) => [each])}
      <tbody>
        {#each rows as row, index (row[0].id)}
          {@const shown = row.find(({ id }) => id === selected) ?? row[0]}
          <tr class:selected={shown.id === selected} class:continued={index > 0}>
            {#if index === 0}
              <th rowspan={rows.length}>
                <p class="truncate patient" {@attach tip(isFolder ? key : shown.patient)}>{name}</p>
              </th>
              <th rowspan={rows.length}>
                <Segmented label="Use of {name}" choices={roles} value={role} onchange={(to) => data.assign(to, key)} />
              </th>
            {/if}
            <td class="wide">
              <span class="row">
                <input
                  type="checkbox"
                  aria-label="Use this series"
                  checked={data.isUsed(shown)}
                  onchange={({ currentTarget }) => row.forEach(({ id }) => (choices.ticks[id] = currentTarget.checked))}
                />
                <button class="quiet pick" onclick={() => (choices.selected = shown.id)}>
                  <span class="truncate">{isFolder ? plural(row.length, 'picture') : seriesLabel(shown)}</span>
                </button>
                {#if isFolder && shown.id === selected}
                  <select aria-label="Picture to show" bind:value={() => selected, (id) => (choices.selected = id)}>
                    {#each row as { id, path } (id)}<option value={id}>{baseName(path)}</option>{/each}
                  </select>
                {:else if shown.dose === 'quarter'}
                  <span class="badge caution" {@attach tip('A model that is trained on it learns to keep its noise.')}>
                    noisy truth
                  </span>
                {/if}
              </span>
            </td>
            <td class="number">{row.reduce((total, { slices }) => total + slices, 0)}</td>
            <td class="number">{sizeOf(row)}</td>
            <td class="number">{shown.pixelSpacing ? `${short(shown.pixelSpacing[0], 2)} mm` : '–'}</td>
            <td class="number">
              <IconButton icon={ScanLine} label="Reconstruct this series" onclick={() => reconstructSeries(shown.id)} />
              <IconButton
                icon={X}
                label="Remove this row"
                hint="Remove this row. Its files stay."
                onclick={() => data.remove(row)}
              />
            </td>
          </tr>
        {/each}
      </tbody>
    {/each}
  </table>
  {#if data.groups.length > listed}
    <button class="quiet" onclick={() => (listed += pageLength)}>Show more of the {data.groups.length}</button>
  {/if}
  {#if setAside.length > 0}
    <details class="small">
      <summary>
        {plural(setAside.length, 'file')} set aside
        {#if damaged > 0}<span class="badge caution">{damaged} damaged</span>{/if}
      </summary>
      {#each setAside.slice(0, pageLength) as { path, reason } (path)}
        <p>{path}: <span class="muted">{reason}</span></p>
      {/each}
      {#if setAside.length > pageLength}<p class="muted">And {setAside.length - pageLength} more.</p>{/if}
    </details>
  {/if}
</div>

<style>
  .patient {
    max-width: 180px;
  }
  .continued {
    border-top: 0;
  }
  details {
    position: sticky;
    bottom: 0;
    padding: 6px 12px;
    border-top: 1px solid var(--line);
    background: var(--surface);
    overflow-wrap: anywhere;
  }
  details[open] {
    position: static;
  }
</style>
