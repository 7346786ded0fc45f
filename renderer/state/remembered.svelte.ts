/** Reactive state that comes back after the window is reloaded. It must be plain JSON. */
export function remembered<State extends object>(key: string, initial: State): State {
  const state = $state<State>({ ...initial, ...JSON.parse(sessionStorage.getItem(key) ?? '{}') });
  $effect.root(() => {
    $effect(() => sessionStorage.setItem(key, JSON.stringify(state)));
  });
  return state;
}
