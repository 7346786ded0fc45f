<script lang="ts">
  let { size = 14 }: { size?: number } = $props();
</script>

<i role="img" aria-label="Busy" style:width="{size}px" style:height="{size}px"></i>

<style>
  i {
    flex: none;
    border: 2px solid color-mix(in srgb, currentcolor 25%, transparent);
    border-top-color: currentcolor;
    border-radius: 50%;
    /* In steps: a smooth turn repaints 60 times a second, with cores that the engine wants. */
    animation: turn 1s steps(8) infinite;
  }
  @keyframes turn {
    to {
      rotate: 1turn;
    }
  }
  @media (prefers-reduced-motion) {
    i {
      animation: none;
    }
  }
</style>
