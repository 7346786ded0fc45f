<!-- What a view shows in place of its content: that it is empty, busy or failed, and what to do next. -->
<script lang="ts">
  import type { Component, Snippet } from 'svelte';

  interface Props {
    icon: Component<{ size: number }>;
    title: string;
    text?: string;
    tone?: 'accent' | 'bad';
    children?: Snippet;
  }
  let { icon: Icon, title, text, tone = 'accent', children }: Props = $props();
</script>

<div class="placeholder {tone}" role={tone === 'bad' ? 'alert' : undefined}>
  <span><Icon size={24} /></span>
  <h2>{title}</h2>
  {#if text}<p class="muted">{text}</p>{/if}
  {#if children}<div class="row">{@render children()}</div>{/if}
</div>

<style>
  .placeholder {
    display: flex;
    flex: 1;
    flex-direction: column;
    align-items: center;
    justify-content: center;
    gap: 8px;
    padding: 24px;
    text-align: center;
  }
  span {
    display: flex;
    margin-bottom: 6px;
    padding: 14px;
    border-radius: 50%;
    background: color-mix(in srgb, var(--tone) 12%, transparent);
    color: var(--tone);
  }
  h2 {
    font-size: 16px;
  }
  p {
    max-width: 470px;
    overflow-wrap: anywhere;
    white-space: pre-line;
  }
  .row {
    flex-wrap: wrap;
    justify-content: center;
    max-width: 640px;
    margin-top: 10px;
  }
</style>
