import { afterEach, describe, expect, it, vi } from 'vitest';
import { Engines } from '../../main/host/engines.js';

/** Engine processes that answer only when a test makes them. */
function silentEngines() {
  const spawned = [];
  const engines = new Engines((label, { onMessage, onExit }) => {
    const child = {
      label,
      requests: [],
      reply: onMessage,
      send: (request) => child.requests.push(request),
      kill: vi.fn(onExit),
    };
    spawned.push(child);
    return child;
  });
  return { engines, spawned };
}

afterEach(() => vi.useRealTimers());

describe('Engines', () => {
  it('reads in another process than it trains in, and starts one anew when it dies', async () => {
    const { engines, spawned } = silentEngines();
    const [training, ...reads] = ['train', 'inspect', 'findRuns'].map((name) => engines.call(name, {}));
    expect(spawned.map(({ label }) => label)).toEqual(['train', 'reading']);
    spawned[1].kill();
    await Promise.all(reads.map((read) => expect(read).rejects.toThrow('stopped unexpectedly')));

    const again = engines.call('inspect', {});
    for (const child of [spawned[0], spawned[2]])
      child.reply({ type: 'result', id: child.requests[0].id, result: child.label });
    expect(await Promise.all([training, again])).toEqual(['train', 'reading']);
    expect([spawned[0], spawned[2]].map(({ kill }) => kill.mock.calls.length)).toEqual([1, 0]);
  });

  it('asks a training to stop, and kills it well within two seconds if it does not', async () => {
    vi.useFakeTimers();
    const { engines, spawned } = silentEngines();
    const controller = new AbortController();
    const outcome = engines.call('train', {}, { signal: controller.signal }).catch((error) => error.name);
    controller.abort();
    await vi.advanceTimersByTimeAsync(500);
    expect(spawned[0].requests.map(({ type }) => type)).toEqual(['call', 'abort']);
    expect(spawned[0].kill).not.toHaveBeenCalled();
    await vi.advanceTimersByTimeAsync(1000);
    expect(await outcome).toBe('AbortError');
  });
});
