<!-- A browser cannot name files on the server's machine, so under `tomaid serve` the page lists them itself. -->
<script lang="ts" module>
  let lastFolder: string | undefined;
</script>

<script lang="ts">
  import ArrowUp from '@lucide/svelte/icons/arrow-up';
  import File from '@lucide/svelte/icons/file';
  import Folder from '@lucide/svelte/icons/folder';
  import House from '@lucide/svelte/icons/house';
  import { onMount, tick } from 'svelte';
  import { failureOf, type PathQuery, type ResultOf } from '../../main/protocol.js';
  import { count } from '../lib/format.js';
  import { call } from '../state/connection.svelte.js';
  import Dialog from './Dialog.svelte';
  import IconButton from './IconButton.svelte';
  import Notice from './Notice.svelte';

  let { query, answer }: { query: PathQuery; answer(paths: string[]): void } = $props();

  const mostShown = 500;
  let listing = $state.raw<ResultOf<'browse'>>();
  let typed = $state('');
  let name = $derived(query.name ?? '');
  let chosen = $state<string[]>([]);
  let problem = $state<string>();

  const choosesFiles = $derived(query.kind === 'file' || query.kind === 'files');
  const entries = $derived(
    listing?.entries.filter(
      (entry) => entry.isFolder || (query.extensions?.some((end) => entry.name.toLowerCase().endsWith(end)) ?? true),
    ) ?? [],
  );

  let field: HTMLInputElement | null;
  let list: HTMLElement;
  let latest = 0;

  /** False where it failed, or a later call has overtaken it. */
  async function open(path: string | undefined): Promise<boolean> {
    const [typedBefore, turn] = [typed, ++latest];
    try {
      const found = await call('browse', { path });
      if (turn !== latest) return false;
      listing = found;
      lastFolder = listing.folder;
      if (typed === typedBefore) void showPath(listing.folder);
      chosen = listing.file ? [listing.file] : [];
      problem = undefined;
      return true;
    } catch (error) {
      if (turn === latest) problem = failureOf(error).message;
      return false;
    }
  }

  /** Selected, so that typing replaces it. */
  async function showPath(path: string) {
    typed = path;
    await tick();
    if (field && document.activeElement === field) field.select();
  }

  onMount(async () => (await open(lastFolder)) || (latest === 1 && open(undefined)));

  async function enter(folder: string) {
    await open(folder);
    await tick();
    list.querySelector<HTMLElement>('button:enabled')?.focus();
  }

  /** The list is one stop for Tab. The arrows move within it, and Enter opens a file. */
  function onkeydown(event: KeyboardEvent, { isFolder, path }: { isFolder: boolean; path: string }) {
    const buttons = [...list.querySelectorAll<HTMLElement>('button:enabled')];
    const move = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (move) buttons[buttons.indexOf(event.currentTarget as HTMLElement) + move]?.focus();
    else if (event.key === 'Enter' && !isFolder) answer(chosen.includes(path) ? chosen : [path]);
    else return;
    event.preventDefault();
  }

  function toggle(path: string) {
    if (query.kind === 'file') chosen = [path];
    else chosen = chosen.includes(path) ? chosen.filter((other) => other !== path) : [...chosen, path];
  }

  async function confirm() {
    if ((typed !== listing?.folder && !(await open(typed))) || !listing) return;
    if (query.kind === 'folder') answer([listing.folder]);
    else if (query.kind === 'save') answer([listing.folder.replace(/[\\/]?$/, listing.separator) + name.trim()]);
    else if (chosen.length > 0) answer(chosen);
  }
</script>

<Dialog title={query.title} width={620} onclose={() => answer([])}>
  <div class="row">
    <input
      class="grow"
      aria-label="Path"
      spellcheck="false"
      onfocus={({ currentTarget }) => currentTarget.select()}
      bind:this={field}
      bind:value={typed}
      onkeydown={(event) => {
        if (event.key !== 'Enter') return;
        event.preventDefault();
        void (query.kind === 'save' ? open(typed) : confirm());
      }}
    />
    <IconButton icon={ArrowUp} label="Up one folder" onclick={() => open(listing?.parent)} />
    <IconButton icon={House} label="Home folder" onclick={() => open(listing?.home)} />
  </div>
  <ul class="card" aria-busy={!listing} bind:this={list}>
    {#each entries.slice(0, mostShown) as entry (entry.path)}
      <li>
        <button
          class="quiet"
          disabled={!entry.isFolder && !choosesFiles}
          aria-pressed={entry.isFolder ? undefined : chosen.includes(entry.path)}
          onclick={() => (entry.isFolder ? enter(entry.path) : toggle(entry.path))}
          tabindex={entry === entries[0] ? 0 : -1}
          onkeydown={(event) => onkeydown(event, entry)}
          ondblclick={() => entry.isFolder || answer([entry.path])}
        >
          {#if entry.isFolder}<Folder size={15} color="var(--accent)" />{:else}<File size={15} />{/if}
          <span class="truncate">{entry.name}</span>
        </button>
      </li>
    {:else}
      <li class="muted note">{listing ? 'Nothing here fits.' : 'Reading…'}</li>
    {/each}
    {#if entries.length > mostShown}
      <li class="muted note">And {count(entries.length - mostShown)} more. Type a path above to reach them.</li>
    {/if}
  </ul>
  {#if problem}<Notice tone="bad" text={problem} />{/if}
  {#snippet footer()}
    {#if query.kind === 'save'}
      <input
        class="grow"
        aria-label="Name"
        bind:value={name}
        onkeydown={(event) => event.key === 'Enter' && name.trim() && confirm()}
      />
    {/if}
    <button onclick={() => answer([])}>Cancel</button>
    <button
      class="primary"
      disabled={query.kind === 'save' ? !name.trim() : choosesFiles && chosen.length === 0 && typed === listing?.folder}
      onclick={confirm}
    >
      {query.kind === 'save' ? 'Save' : query.kind === 'folder' ? 'Open this folder' : 'Open'}
    </button>
  {/snippet}
</Dialog>

<style>
  ul {
    height: min(46vh, 380px);
    padding: 4px;
    overflow-y: auto;
  }
  li button {
    justify-content: flex-start;
    width: 100%;
    min-height: 28px;
    padding: 0 8px;
    font-weight: 400;
  }
  .note {
    padding: 8px;
  }
</style>
