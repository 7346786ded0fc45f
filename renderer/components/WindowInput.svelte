<!-- Input that belongs to no view: menu commands, their keys in a browser, and dropped files. -->
<script lang="ts">
  import { onMount } from 'svelte';
  import { type Command, commands } from '../../main/protocol.js';
  import { openPaths, perform } from '../state/actions.js';
  import { desktop } from '../state/connection.svelte.js';
  import { shell } from '../state/shell.svelte.js';

  const names = Object.keys(commands) as Command[];
  let dragging = $state(false);

  onMount(() =>
    desktop?.onCommand((sent) => {
      const command = names.find((name) => name === sent);
      if (command) void perform(command);
    }),
  );

  /** On the desktop the menus have the keys. A browser keeps Ctrl and ⌘ for itself, so there it is Alt. */
  function onkeydown(event: KeyboardEvent) {
    if (desktop || event.ctrlKey || event.metaKey || event.repeat) return;
    const key = event.code
      .replace(/^(Key|Digit)/, '')
      .replace('Comma', ',')
      .replace('Period', '.');
    const keys = [event.altKey && 'CmdOrCtrl', event.shiftKey && 'Shift', key].filter(Boolean).join('+');
    const command = names.find((name) => commands[name].keys === keys);
    if (!command) return;
    event.preventDefault();
    void perform(command);
  }

  function ondragover(event: DragEvent) {
    if (!event.dataTransfer?.types.includes('Files')) return;
    event.preventDefault();
    dragging = desktop !== undefined;
  }

  function ondrop(event: DragEvent) {
    const files = [...(event.dataTransfer?.files ?? [])];
    dragging = false;
    if (files.length === 0) return;
    event.preventDefault();
    const paths = files.map((file) => desktop?.pathOf(file) ?? '').filter(Boolean);
    if (paths.length > 0) void shell.attempt(() => openPaths(paths));
    else shell.tell('A browser does not tell where a dropped file lies. Use Open folder or Open files.', 'accent');
  }
</script>

<svelte:window {onkeydown} {ondragover} {ondrop} ondragleave={({ relatedTarget }) => (dragging &&= !!relatedTarget)} />

{#if dragging}<div><h1>Drop images, scans, runs or regularizers</h1></div>{/if}

<style>
  div {
    position: fixed;
    inset: 10px;
    z-index: 9;
    display: grid;
    place-items: center;
    border: 2px dashed var(--accent);
    border-radius: 14px;
    background: color-mix(in srgb, var(--surface) 88%, transparent);
    color: var(--accent);
    pointer-events: none;
  }
</style>
