<!-- What a view shows when its content could not be had. -->
<script lang="ts">
  import CircleAlert from '@lucide/svelte/icons/circle-alert';
  import type { Snippet } from 'svelte';
  import type { Failure } from '../../main/protocol.js';
  import { explain } from '../lib/labels.js';
  import Placeholder from './Placeholder.svelte';

  interface Props {
    title: string;
    failure: Failure;
    onretry(): void;
    retryLabel?: string;
    children?: Snippet;
  }
  let { title, failure, onretry, retryLabel = 'Try again', children }: Props = $props();
</script>

<Placeholder icon={CircleAlert} tone="bad" {title} text={explain(failure)}>
  <button onclick={() => onretry()}>{retryLabel}</button>
  {@render children?.()}
</Placeholder>
