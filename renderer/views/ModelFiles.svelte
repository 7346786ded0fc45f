<!-- The user's own models: the only code that the app runs but its own. -->
<script lang="ts">
  import X from '@lucide/svelte/icons/x';
  import IconButton from '../components/IconButton.svelte';
  import Notice from '../components/Notice.svelte';
  import Spinner from '../components/Spinner.svelte';
  import { app } from '../state/app.svelte.js';
  import { reconstruction } from '../state/reconstruction.svelte.js';
  import { shell } from '../state/shell.svelte.js';

  const paths = $derived(app.preferences.settings.modelFiles);
  let loading = $state(false);

  async function use(modelFiles: string[]) {
    loading = true;
    await shell.attempt(async () => {
      await app.useModelFiles(modelFiles);
      // Results of a formula that has changed must not stay on the screen.
      reconstruction.previous = undefined;
      await reconstruction.reread();
    });
    loading = false;
  }

  async function add() {
    const added = await shell.pick({
      kind: 'files',
      title: 'Add model files, which will be run',
      extensions: ['js', 'mjs'],
    });
    if (added.length > 0) await use([...new Set([...paths, ...added])]);
  }
</script>

<section class="card stack" aria-label="Your own models" aria-busy={loading}>
  <header class="row">
    <h2 class="grow">Your own models</h2>
    {#if loading}<Spinner />{/if}
    {#if paths.length > 0}<button disabled={loading} onclick={() => use(paths)}>Load again</button>{/if}
    <button disabled={loading} onclick={() => shell.attempt(add)}>Add a model file…</button>
  </header>
  <Notice
    tone="caution"
    text="A model file is a program. It runs with your rights as soon as you add it, and whenever Tomaid starts. Add only files that you trust."
  />
  <ul class="stack">
    {#each paths as path (path)}
      {@const { name, problem } = app.engine.modelFiles.find((file) => file.path === path) ?? {}}
      <li>
        <div class="row">
          <span class="grow">{path}</span>
          {#if name}<span class="badge good">{name}</span>{:else if problem}<span class="badge bad">
              not loaded
            </span>{/if}
          <IconButton
            icon={X}
            label="Remove {path}"
            hint="Remove it from this list. The file stays."
            disabled={loading}
            onclick={() => use(paths.filter((other) => other !== path))}
          />
        </div>
        {#if problem}<p class="small" role="alert">{problem}</p>{/if}
      </li>
    {/each}
  </ul>
</section>

<style>
  section {
    padding: 14px 16px;
    overflow-wrap: anywhere;
  }
  ul:not(:has(li)) {
    display: none;
  }
  p {
    color: var(--bad);
    white-space: pre-line;
  }
</style>
