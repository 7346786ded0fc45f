<script lang="ts">
  import Database from '@lucide/svelte/icons/database';
  import Play from '@lucide/svelte/icons/play';
  import ScanLine from '@lucide/svelte/icons/scan-line';
  import Sparkles from '@lucide/svelte/icons/sparkles';
  import OpenButtons from '../components/OpenButtons.svelte';
  import Spinner from '../components/Spinner.svelte';
  import { tryDemo } from '../state/actions.js';
  import { navigation, shell } from '../state/shell.svelte.js';
  import RecentRuns from './RecentRuns.svelte';

  let preparing = $state(false);

  async function demo() {
    preparing = true;
    await shell.attempt(tryDemo);
    preparing = false;
  }
</script>

<main>
  <div class="column">
    <header>
      <h1>Tomaid</h1>
      <p class="muted">
        Learn a regularizer from your own CT slices, watch it train, and reconstruct new scans with it.
      </p>
    </header>
    <div class="ways">
      <section class="card stack">
        <h2 class="row"><Database size={18} color="var(--accent)" />Train on your data</h2>
        <p class="muted grow">Open folders of DICOM slices, NumPy stacks or pictures. They never leave this machine.</p>
        <div class="row"><OpenButtons primary="folder" /></div>
      </section>
      <section class="card stack">
        <h2 class="row"><Sparkles size={18} color="var(--accent)" />See it work</h2>
        <p class="muted grow">A short training on generated body phantoms. It needs no files.</p>
        <div class="row">
          <button disabled={preparing} onclick={demo}>
            {#if preparing}<Spinner />{:else}<Play size={15} />{/if}Try the demo
          </button>
        </div>
      </section>
      <section class="card stack">
        <h2 class="row"><ScanLine size={18} color="var(--accent)" />Reconstruct a scan</h2>
        <p class="muted grow">Use a built-in regularizer on a measured sinogram, with no training.</p>
        <div class="row"><button onclick={() => (navigation.view = 'reconstruct')}>Choose a scan</button></div>
      </section>
    </div>
    <RecentRuns />
  </div>
</main>

<style>
  main {
    flex: 1;
    padding: clamp(32px, 8vh, 110px) 32px 32px;
    overflow-y: auto;
  }
  .column {
    display: flex;
    flex-direction: column;
    gap: 24px;
    max-width: 1040px;
    margin: 0 auto;
  }
  h1 {
    font-size: 30px;
    letter-spacing: -0.025em;
  }
  header p {
    font-size: 15px;
  }
  .ways {
    display: grid;
    grid-template-columns: minmax(310px, 1fr) 1fr 1fr;
    gap: var(--gap);
  }
  section {
    padding: 18px;
  }
  h2 {
    font-size: 15px;
  }
  section .grow {
    margin-bottom: 8px;
  }
</style>
