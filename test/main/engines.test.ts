import { fork } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { packagePath } from '../../engine/core/package-root.js';
import { Engines } from '../../main/host/engines.js';
import { scratchFolder } from '../support/folders.js';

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

  it('starts the process for comparisons with a preview, and may end it before it has had a call', async () => {
    const { engines, spawned } = silentEngines();
    await engines.useModelFiles(['model.js']);
    const preview = engines.call('previewSource', {}).catch((error) => error.name);
    expect(spawned.map(({ label }) => label)).toEqual(['preview', 'comparison']);
    await engines.close();
    expect(await preview).toBe('EngineExit');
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

describe("the desktop's engine, where an unhandled rejection only warns as in Electron 37", () => {
  /** Runs its real entry, on a Node that has a stand-in for Electron's port and `source` as the engine's modules. */
  function enginesOf(source) {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'engine-process.mjs'), source);
    const { outputFiles } = buildSync({
      entryPoints: [packagePath('main/desktop/engine.ts')],
      bundle: true,
      write: false,
      platform: 'node',
      external: ['*/engine-process.js'],
      banner: { js: 'process.parentPort = { postMessage: (message) => process.send(message) };' },
    });
    const entry = join(folder, 'engine.cjs');
    writeFileSync(entry, outputFiles[0].text.replace('../host/engine-process.js', './engine-process.mjs'));
    return new Engines((_, { onMessage, onExit }) => {
      const child = fork(entry, { execArgv: ['--unhandled-rejections=warn'], silent: true });
      child.on('message', onMessage).on('exit', onExit);
      return { send: (request) => child.send(request, () => undefined), kill: () => child.kill('SIGKILL') };
    });
  }

  it('fails a call with the reason when a module is missing', async () => {
    const engines = enginesOf("import 'a-lost-library';");
    await expect(engines.call('inspect', {})).rejects.toThrow(/could not start .*a-lost-library/);
    await engines.close();
  });

  it('fails a call whose work is lost in a rejection', async () => {
    const engines = enginesOf("process.on('message', () => Promise.reject(new Error('lost')));");
    await expect(engines.call('inspect', {})).rejects.toThrow('stopped unexpectedly');
  });
});
