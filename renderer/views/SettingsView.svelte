<script lang="ts" module>
  import type { ResultOf, Settings } from '../../main/protocol.js';
  import { Operation } from '../state/operation.svelte.js';

  /** Kept between visits: it loads TensorFlow and may time the backends. */
  const diagnosis = new Operation<ResultOf<'doctor'>>();
</script>

<script lang="ts">
  import Facts from '../components/Facts.svelte';
  import Notice from '../components/Notice.svelte';
  import Page from '../components/Page.svelte';
  import ProgressBar from '../components/ProgressBar.svelte';
  import Segmented from '../components/Segmented.svelte';
  import { bytes, capitalised } from '../lib/format.js';
  import { app } from '../state/app.svelte.js';
  import { call } from '../state/connection.svelte.js';
  import { shell } from '../state/shell.svelte.js';
  import ModelFiles from './ModelFiles.svelte';

  const examine = () => diagnosis.run((hooks) => call('doctor', {}, hooks));
  if (!diagnosis.result && !diagnosis.busy) void examine();

  const { settings, runsFolder, library } = $derived(app.preferences);
  const found = $derived(diagnosis.result);
  const change = (changed: Partial<Settings>) => shell.attempt(() => app.change(changed));

  const backends = $derived([
    {
      value: 'auto',
      title: 'Automatic',
      findings: [found?.auto ? `Takes ${found.auto.backend}: ${found.auto.reason}.` : 'Takes the GPU if it is faster.'],
    },
    { value: 'cpu', title: 'CPU kernels', ...found?.cpu },
    { value: 'tensorflow', title: 'TensorFlow', ...found?.tensorflow },
  ] as { value: Settings['backend']; title: string; available?: boolean; gpu?: boolean; findings?: string[] }[]);

  async function chooseRunsFolder() {
    const [folder] = await shell.pick({ kind: 'folder', title: 'Where new runs go' });
    if (folder) await app.change({ runsFolder: folder });
  }
</script>

<Page title="Settings">
  <div class="columns">
    <section class="card stack">
      <header class="row">
        <h2 class="grow">Where to compute</h2>
        {#if diagnosis.busy}<ProgressBar label="Examining this computer…" />{/if}
        <button disabled={diagnosis.busy} onclick={examine}>Examine again</button>
      </header>
      {#if diagnosis.failure}<Notice tone="bad" text={diagnosis.failure.message} />{/if}
      {#each backends as { value, title, available, gpu, findings = [] } (value)}
        <label class="choice">
          <input
            type="radio"
            name="backend"
            checked={settings.backend === value}
            disabled={available === false}
            onchange={() => change({ backend: value })}
          />
          <span class="row">
            <b>{title}</b>
            {#if available}<span class="badge good">{gpu ? 'on the GPU' : 'available'}</span>{/if}
            {#if available === false}<span class="badge">not available</span>{/if}
          </span>
          {#each findings as finding, index (index)}<span class="muted small">{finding}</span>{/each}
        </label>
      {/each}
      <label class="row">
        <span class="grow">Threads <span class="muted">(a run takes them when it starts or resumes)</span></span>
        <input
          type="number"
          min="1"
          max="1024"
          placeholder="all cores"
          value={settings.threads}
          onchange={({ currentTarget: field }) =>
            field.reportValidity() && change({ threads: field.valueAsNumber || undefined })}
        />
      </label>
    </section>
    <div class="stack">
      <section class="card row">
        <h2 class="grow">Theme</h2>
        <Segmented
          label="Theme"
          choices={(['system', 'light', 'dark'] as const).map((value) => ({ value, label: capitalised(value) }))}
          value={settings.theme}
          onchange={(theme) => change({ theme })}
        />
      </section>
      <section class="card stack">
        <header class="row">
          <h2 class="grow">Folders</h2>
          <button onclick={() => shell.attempt(chooseRunsFolder)}>Change where runs go…</button>
        </header>
        <Facts
          facts={[
            { label: 'New runs', value: runsFolder },
            { label: 'Your regularizers', value: library },
          ]}
        />
      </section>
      <ModelFiles />
      {#if found}
        <section class="card stack">
          <h2>This computer</h2>
          <Facts
            facts={[
              { label: 'Processor', value: found.processor },
              { label: 'Cores', value: found.cores },
              { label: 'Memory', value: bytes(found.memoryBytes) },
              { label: 'Platform', value: `${found.platform}, Node ${found.node}` },
              { label: 'Tomaid', value: found.version },
            ]}
          />
        </section>
      {/if}
    </div>
  </div>
</Page>

<style>
  .columns {
    display: grid;
    grid-template-columns: minmax(0, 1fr) minmax(0, 1fr);
    align-items: start;
    gap: var(--gap);
    width: 100%;
    max-width: 1200px;
    margin: 0 auto;
  }
  .columns > .stack {
    gap: var(--gap);
  }
  section {
    padding: 14px 16px;
  }
  input[type='number'] {
    width: 110px;
  }
</style>
