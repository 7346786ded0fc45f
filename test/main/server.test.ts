import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { parse, stringify } from 'devalue';
import { afterAll, beforeAll, describe, expect, it, vi } from 'vitest';
import { WebSocket } from 'ws';
import { Caller } from '../../main/protocol.js';
import { serve } from '../../main/server/serve.js';
import { root, startServer } from '../desktop/drivers.js';
import { scratchFolder } from '../support/folders.js';

const home = scratchFolder();
const stop = new AbortController();
let url, served;

beforeAll(async () => {
  vi.stubEnv('HOME', home).stubEnv('USERPROFILE', home);
  url = await new Promise((resolve, reject) => {
    const onEvent = (event) => event.type === 'listening' && resolve(new URL(event.url));
    served = serve({}, { signal: stop.signal, onEvent }).catch(reject);
  });
});

afterAll(() => (stop.abort(), served));

async function get(path, options = {}) {
  const [response] = await once(request({ host: url.hostname, port: url.port, path, ...options }).end(), 'response');
  return response.resume();
}

async function connect(path = url.pathname, options = {}) {
  const socket = new WebSocket(`ws://${url.host}${path}`, options);
  await once(socket, 'open');
  const caller = new Caller((message) => socket.send(stringify(message)));
  socket.on('message', (data) => caller.receive(parse(String(data))));
  return { socket, call: (name, options = {}) => caller.call(name, options) };
}

describe('the guards', () => {
  it('listens on loopback, and hands its page to whoever has the token', async () => {
    expect(url.href).toMatch(/^http:\/\/127\.0\.0\.1:\d+\/[0-9a-f]{48}\/$/);
    const { statusCode, headers } = await get(url.pathname, { headers: { origin: url.origin } });
    expect(statusCode).toBe(200);
    expect(headers['content-security-policy']).toMatch(/^default-src 'none'; script-src 'self';/);
  });

  it('admits a tunnel that ends on another port', async () => {
    const headers = { host: 'localhost:9000', origin: 'http://localhost:9000' };
    expect((await get(url.pathname, { headers })).statusCode).toBe(200);
  });

  it.each([
    ['no token', () => ['/', {}]],
    ['a wrong token', () => [`/${'0'.repeat(48)}/`, {}]],
    ['a part of the token', () => [`${url.pathname.slice(0, 20)}/`, {}]],
    ['another origin', () => [url.pathname, { origin: 'http://other.invalid' }]],
    ['the origin of another port', () => [url.pathname, { origin: 'http://127.0.0.1:1' }]],
    ['an opaque origin', () => [url.pathname, { origin: 'null' }]],
    ['another host', () => [url.pathname, { host: `localhost.other.invalid:${url.port}` }]],
  ])('refuses a page and a socket with %s', async (_, make) => {
    const [path, headers] = make();
    expect((await get(path, { headers })).statusCode).toBe(403);
    await expect(connect(path, { headers })).rejects.toThrow('403');
  });

  it('serves nothing but its page', async () => {
    expect((await get(`${url.pathname}../../package.json`)).statusCode).toBe(404);
    expect((await get(url.pathname, { method: 'POST' })).statusCode).toBe(405);
  });

  it('says when its port is taken', async () => {
    await expect(serve({ port: Number(url.port) })).rejects.toThrow(/Port \d+ is taken/);
  });
});

describe('messages', () => {
  it('checks the name and the options of every call, and sends no stack', async () => {
    const { call } = await connect();
    for (const name of ['train', 'constructor', 'pickPaths']) await expect(call(name)).rejects.toThrow('no job called');
    await expect(call('inspect', { paths: 7 })).rejects.toThrow(/^--paths: [^\n]*$/);
    await expect(call('startTraining', { name: '../up', options: {} })).rejects.toThrow('--name');
  });

  it('drops what is no request, and hangs up on what is no message', async () => {
    const { socket, call } = await connect();
    socket.send(stringify({ type: 'call', id: 'one' }));
    expect(await call('browse', { path: home })).toMatchObject({ folder: home });
    socket.send('not a message');
    expect((await once(socket, 'close'))[0]).toBe(1007);
  });

  it('lists folders first, and the folder around a file', async () => {
    const folder = scratchFolder();
    for (const name of ['a10', 'a9', '.hidden']) writeFileSync(join(folder, name), '');
    mkdirSync(join(folder, 'z'));
    const { entries, file } = await (await connect()).call('browse', { path: join(folder, 'a9') });
    expect([entries.map(({ name }) => name), file]).toEqual([['z', 'a9', 'a10'], join(folder, 'a9')]);
  });
});

describe('preferences', () => {
  const path = join(home, '.tomaid/app.json');

  it('keeps changes that are made at the same time', async () => {
    const { call } = await connect();
    await Promise.all([call('saveSettings', { theme: 'dark', threads: 3 }), call('rememberRun', { folder: home })]);
    expect(await call('preferences')).toMatchObject({
      settings: { theme: 'dark', backend: 'auto', threads: 3 },
      recentRuns: [{ folder: home, unfinished: false }],
    });
  });

  it.each([
    ['{"format_version": 2}', 'Update Tomaid'],
    ['{"settings": ', 'is damaged'],
  ])('neither reads nor overwrites %s', async (text, advice) => {
    writeFileSync(path, text);
    await expect((await connect()).call('saveSettings', {})).rejects.toThrow(advice);
    expect(readFileSync(path, 'utf8')).toBe(text);
  });
});

describe.skipIf(process.platform !== 'linux')('npm start', () => {
  it.each([
    ['There is no display', { DISPLAY: '', WAYLAND_DISPLAY: '' }],
    ["Electron's binary could not be", { DISPLAY: ':unused', ELECTRON_OVERRIDE_DIST_PATH: home }],
  ])('says "%s", and serves instead', async (reason, env) => {
    const server = await startServer(home, [join(root, 'scripts/start.js')], env);
    const { status } = await fetch(server.url).finally(server.stop);
    expect(status).toBe(200);
    expect(server.output).toContain(reason);
  });
});
