<script lang="ts">
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Sheet from '@lucide/svelte/icons/sheet';
  import type { SeriesSummary } from '../../../main/protocol.js';
  import IconButton from '../../components/IconButton.svelte';
  import Segmented from '../../components/Segmented.svelte';
  import { downloadCsv } from '../../lib/download.js';
  import { plural, short } from '../../lib/format.js';
  import { patientOf, seriesLabel } from '../../lib/series.js';
  import { tip } from '../../lib/tooltip.js';
  import { choices, data, type Role } from '../../state/data.svelte.js';
  import { reconstruction } from '../../state/reconstruction.svelte.js';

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

  function include({ id }: SeriesSummary, wanted: boolean) {
    choices.excluded = wanted ? choices.excluded.filter((other) => other !== id) : [...choices.excluded, id];
  }

  function save() {
    const rows = data.patients.flatMap(({ name, role, series }) =>
      series.map(({ id, description, dose, slices, rows, columns, path }) => {
        return [
          name,
          choices.excluded.includes(id) ? 'neither' : role,
          id,
          description,
          dose,
          slices,
          rows,
          columns,
          path,
        ];
      }),
    );
    downloadCsv('series', [
      ['Patient', 'Use', 'Id', 'Series', 'Dose', 'Slices', 'Rows', 'Columns', 'First file'],
      ...rows,
    ]);
  }
</script>

<div class="card listing">
  <table aria-label="Patients and series">
    <thead>
      <tr>
        <th>Patient</th>
        <th>
          {#if data.patients.length > 3}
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
    {#each data.patients.slice(0, listed) as { name, role, series } (name)}
      <tbody>
        {#each series as each, index (each.id)}
          <tr class:selected={each.id === selected} class:continued={index > 0}>
            {#if index === 0}
              <th rowspan={series.length}><p class="truncate patient" {@attach tip(name)}>{patientOf(each)}</p></th>
              <th rowspan={series.length}>
                <Segmented
                  label="Use of {patientOf(each)}"
                  choices={roles}
                  value={role}
                  onchange={(to) => data.assign(to, name)}
                />
              </th>
            {/if}
            <td class="wide">
              <span class="row">
                <input
                  type="checkbox"
                  aria-label="Use this series"
                  checked={!choices.excluded.includes(each.id)}
                  onchange={({ currentTarget }) => include(each, currentTarget.checked)}
                />
                <button class="quiet pick" onclick={() => (choices.selected = each.id)}>
                  <span class="truncate">{seriesLabel(each)}</span>
                </button>
              </span>
            </td>
            <td class="number">{each.slices}</td>
            <td class="number">{each.rows} × {each.columns}</td>
            <td class="number">{each.pixelSpacing ? `${short(each.pixelSpacing[0], 2)} mm` : '–'}</td>
            <td class="number">
              <IconButton
                icon={ScanLine}
                label="Reconstruct this series"
                onclick={() => reconstruction.open([...choices.paths], 'images', { series: each.id })}
              />
            </td>
          </tr>
        {/each}
      </tbody>
    {/each}
  </table>
  {#if data.patients.length > listed}
    <button class="quiet" onclick={() => (listed += pageLength)}>Show more of the {data.patients.length}</button>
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
