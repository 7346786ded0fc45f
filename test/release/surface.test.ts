/** Every name that a program written against a release may use is still there. More may be added. */
import { once } from 'node:events';
import { copyFileSync, mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { parse, stringify } from 'devalue';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { WebSocket } from 'ws';
import * as engine from '../../engine/index.js';
import { commands } from '../../main/protocol.js';
import { startServer } from '../desktop/drivers.js';
import { scratchFolder } from '../support/folders.js';
import { root, tomaid } from '../support/jobs.js';
import { succeed } from '../support/processes.js';
import { readJson, recorded, releases, unpackInto } from './stored-files.js';
import { declaredKeys, keysOf, optionsOf, quickCommandsOf } from './surface.js';

const expectAll = (found, names) => expect(names.filter((name) => !found.includes(name))).toEqual([]);

const flat = (declared) => Object.entries(declared).flatMap(([name, keys]) => ['', ...keys].map((key) => name + key));

/** Each command takes a process, so the releases share one. */
function flagsOfAllReleases() {
  const all = {};
  for (const [command, flags] of releases.flatMap((release) => Object.entries(recorded('surface', release).flags)))
    all[command] = [...new Set([...(all[command] ?? []), ...flags])];
  return all;
}

it.each(Object.entries(flagsOfAllReleases()))('the command line knows %s and its flags', (command, flags) => {
  // The parser names the first flag that it does not know, and then runs nothing.
  const words = flags.flatMap((flag) => flag.replace(/<.*>/, '1').split(' '));
  const { stderr } = tomaid([command, 'argument', ...words, '--the-only-unknown'], { cwd: scratchFolder() });
  expect(stderr).toContain("unknown option '--the-only-unknown'");
});

/** Finding the declared keys takes seconds, so the releases share them. */
let presentKeys;

describe.each(releases)('what %s offered', (release) => {
  const released = recorded('surface', release);
  const cwd = unpackInto(scratchFolder(), release);

  describe('the command line', () => {
    it.each(Object.entries(released.printedKeys))('prints the keys of %s --json', async (command, keys) => {
      expectAll(keysOf(await succeed(quickCommandsOf(release)[command].split(' '), { cwd })), keys);
    });
  });

  describe('the library', () => {
    it('has its entries, values and built-in regularizers', () => {
      expectAll(keysOf(readJson(root, 'package.json')), released.package);
      expectAll(Object.keys(engine), released.values);
      const builtIns = engine.builtInRegularizers().map(({ name }) => name);
      expectAll(builtIns, released.builtIns);
    });

    it.each(Object.entries(released.options))('takes the options and choices of %s', (job, options) => {
      expectAll(optionsOf(engine[job]), options);
    });

    it('declares its types, and every key of them and of its results', () => {
      presentKeys ??= flat(declaredKeys(root));
      expectAll(presentKeys, flat(released.declaredKeys));
    });
  });

  describe('the app', () => {
    let server, socket;
    let calls = 0;

    beforeAll(async () => {
      const home = scratchFolder();
      mkdirSync(join(home, '.tomaid'));
      copyFileSync(join(cwd, 'app.json'), join(home, '.tomaid/app.json'));
      server = await startServer(home);
      socket = new WebSocket(server.url.replace('http', 'ws'));
      await once(socket, 'open');
    });

    afterAll(() => server?.stop());

    /** The first reply to a call, in the release's own words. */
    function call(name, options) {
      const id = calls++;
      socket.send(stringify({ type: 'call', id, name, options }));
      return new Promise((resolve) =>
        socket.on('message', function listen(data) {
          const reply = parse(String(data));
          if (reply.id !== id) return;
          socket.off('message', listen).send(stringify({ type: 'abort', id }));
          resolve(reply);
        }),
      );
    }

    it('serves its page under the token', async () => {
      const response = await fetch(server.url);
      expect([response.status, response.headers.get('content-type')]).toEqual([200, 'text/html; charset=utf-8']);
    });

    it("reads the release's app.json whole", async () => {
      const { settings, recentRuns, scans = [] } = readJson(cwd, 'app.json');
      expect(await call('preferences', {})).toMatchObject({ type: 'result', result: { settings, recentRuns } });
      for (const { path, answers } of scans) expect((await call('recallScan', { path })).result).toEqual(answers);
    });

    it('answers every call', async () => {
      const unknown = [];
      for (const name of [...released.calls, 'theOnlyUnknown']) {
        // A job that would compute refuses this backend at once.
        const { failure } = await call(name, { backend: 'none' });
        if (failure?.message.includes('no job called')) unknown.push(name);
      }
      expect(unknown).toEqual(['theOnlyUnknown']);
    });

    it("has its menus' commands", () => expectAll(Object.keys(commands), released.menuCommands));
  });
});
