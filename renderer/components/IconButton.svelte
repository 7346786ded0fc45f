<script lang="ts">
  import type { Component } from 'svelte';
  import type { HTMLButtonAttributes } from 'svelte/elements';
  import { tip } from '../lib/tooltip.js';

  type Props = HTMLButtonAttributes & { icon: Component<{ size: number }>; label: string; hint?: string };
  let { icon: Icon, label, hint = label, ...attributes }: Props = $props();
</script>

<button type="button" class="quiet icon" aria-label={label} {...attributes} {@attach tip(hint)}>
  <Icon size={15} />
</button>
