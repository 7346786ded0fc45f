<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import CircleCheck from '@lucide/svelte/icons/circle-check';
  import Info from '@lucide/svelte/icons/info';
  import TriangleAlert from '@lucide/svelte/icons/triangle-alert';
  import type { Snippet } from 'svelte';

  const icons = { accent: Info, good: CircleCheck, caution: TriangleAlert, bad: CircleAlert };

  let { tone = 'accent', text, children }: { tone?: keyof typeof icons; text: string; children?: Snippet } = $props();
  const Icon = $derived(icons[tone]);
</script>

<div class={tone} role={tone === 'bad' ? 'alert' : 'status'}>
  <span><Icon size={16} /></span>
  <p class="grow">{text}</p>
  {@render children?.()}
</div>

<style>
  div {
    display: flex;
    flex: none;
    align-items: center;
    gap: 10px;
    padding: 7px 12px;
    border: 1px solid;
    border-color: color-mix(in srgb, var(--tone) 28%, var(--surface));
    border-radius: var(--radius);
    background: color-mix(in srgb, var(--tone) 8%, var(--surface));
  }
  span {
    display: flex;
    color: var(--tone);
  }
  p {
    overflow-wrap: anywhere;
    white-space: pre-line;
  }
</style>
