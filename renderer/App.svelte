<script lang="ts">
  import Unplug from '@lucide/svelte/icons/unplug';
  import { untrack } from 'svelte';
  import { failureOf } from '../main/protocol.js';
  import ArrayQuestion from './components/ArrayQuestion.svelte';
  import Busy from './components/Busy.svelte';
  import Failed from './components/Failed.svelte';
  import Help from './components/Help.svelte';
  import Navigation from './components/Navigation.svelte';
  import PathPicker from './components/PathPicker.svelte';
  import Placeholder from './components/Placeholder.svelte';
  import Toasts from './components/Toasts.svelte';
  import WindowInput from './components/WindowInput.svelte';
  import { theme } from './lib/theme.svelte.js';
  import { app } from './state/app.svelte.js';
  import { connection } from './state/connection.svelte.js';
  import { data } from './state/data.svelte.js';
  import { Operation } from './state/operation.svelte.js';
  import { reconstruction } from './state/reconstruction.svelte.js';
  import { choices as trainChoices, runs } from './state/runs.svelte.js';
  import { navigation, shell } from './state/shell.svelte.js';
  import { trainings } from './state/trainings.svelte.js';
  import DataView from './views/data/DataView.svelte';
  import ReconstructView from './views/reconstruct/ReconstructView.svelte';
  import RegularizersView from './views/regularizers/RegularizersView.svelte';
  import SettingsView from './views/SettingsView.svelte';
  import StartView from './views/StartView.svelte';
  import TrainView from './views/train/TrainView.svelte';

  const views = {
    start: StartView,
    data: DataView,
    train: TrainView,
    reconstruct: ReconstructView,
    regularizers: RegularizersView,
    settings: SettingsView,
  };
  const View = $derived(views[navigation.view]);

  const loading = new Operation<true>();
  const load = () =>
    loading.run(async () => {
      await Promise.all([app.load(), trainings.watch()]);
      // After a reload, what was open is opened again.
      void data.reopen();
      void shell.attempt(() => reconstruction.reread());
      runs.show(trainChoices.folders, trainChoices.focus);
      return true;
    });
  void load();

  $effect(() => void (document.documentElement.dataset.theme = theme.name));
  $effect(() => runs.followAll());

  // The host notes a run among the recent ones when its folder appears.
  const begun = $derived(trainings.all.map(({ hasFolder, phase }) => `${hasFolder} ${phase}`).join());
  $effect(() => {
    if (begun) untrack(() => void shell.attempt(() => app.readPreferences()));
  });
</script>

<div>
  {#if connection.lost}
    <Placeholder
      icon={Unplug}
      tone="bad"
      title="The connection was lost"
      text="Training goes on for as long as “tomaid serve” runs. If only the SSH tunnel dropped, restore it and reconnect. Otherwise start the server again and open its new address."
    >
      <button class="primary" onclick={() => location.reload()}>Reconnect</button>
    </Placeholder>
  {:else if loading.result}
    <Navigation />
    <div class="view">
      {#key View}
        <svelte:boundary onerror={(error) => console.error(error)}>
          <View />
          {#snippet failed(error, reset)}
            <Failed title="This view could not be shown" failure={failureOf(error)} onretry={reset} />
          {/snippet}
        </svelte:boundary>
      {/key}
      <Toasts />
    </div>
    <WindowInput />
    {#if shell.sorting}<ArrayQuestion {...shell.sorting} />{/if}
    {#if shell.showsHelp}<Help />{/if}
    {#if shell.picking}{#key shell.picking}<PathPicker {...shell.picking} />{/key}{/if}
  {:else if loading.failure}
    <Failed title="Tomaid could not start" failure={loading.failure} onretry={load} />
  {:else}
    <Busy title="Tomaid" />
  {/if}
</div>

<style>
  div {
    display: flex;
    height: 100%;
  }
  .view {
    flex: 1;
    flex-direction: column;
    min-width: 0;
  }
</style>
