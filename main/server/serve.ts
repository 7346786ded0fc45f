import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import { parse, stringify } from 'devalue';
import { type WebSocket, WebSocketServer } from 'ws';
import { z } from 'zod';
import { codeOf, InputError } from '../../engine/core/errors.js';
import { packagePath } from '../../engine/core/package-root.js';
import { defineJob, type JobContext } from '../../engine/jobs/job.js';
import { Host } from '../host/host.js';
import { loadPage, type PageFile, securityHeaders } from '../host/page.js';
import { forkEngine } from './fork-engine.js';
import { judge } from './guard.js';

const serveOptions = z.object({
  port: z.int().min(0).max(65535).default(0).describe('The port to listen on. 0 takes any free one.'),
});

export interface Listening {
  type: 'listening';
  url: string;
}

/** Offers the app to a browser on this machine, until it is aborted. Runs in progress are then paused. */
export const serve = defineJob(serveOptions, async (options, context: JobContext<Listening>): Promise<void> => {
  const token = randomBytes(24).toString('hex');
  const host = new Host(forkEngine);
  const server = pageServer(await loadPage(packagePath('dist/renderer')), token);
  const sockets = acceptSockets(server, token, host);

  const port = await listen(server, options.port);
  const url = `http://127.0.0.1:${port}/${token}/`;
  context.emit({ type: 'listening', url });
  context.note(`Tomaid is at ${url}`);
  context.note(`From another machine, first run: ssh -L ${port}:127.0.0.1:${port} THIS-MACHINE`);

  const { signal = new AbortController().signal } = context;
  if (!signal.aborted) await once(signal, 'abort');
  server.close().closeAllConnections();
  for (const socket of sockets.clients) socket.terminate();
  await host.close();
});

function pageServer(page: ReadonlyMap<string, PageFile>, token: string): Server {
  return createServer((request, response) => {
    const refuse = (status: number, reason: string) =>
      response.writeHead(status, { ...securityHeaders(), 'Content-Type': 'text/plain; charset=utf-8' }).end(reason);
    const verdict = judge(request, token);
    if (!verdict.admitted) return refuse(403, verdict.reason);
    if (request.method !== 'GET' && request.method !== 'HEAD') return refuse(405, 'The page can only be read.');
    const file = page.get(verdict.name);
    if (!file) return refuse(404, 'There is no such page.');
    const headers = { ...securityHeaders(`ws://${verdict.host}`), 'Content-Type': file.type };
    return response.writeHead(200, headers).end(file.body);
  });
}

function acceptSockets(server: Server, token: string, host: Host): WebSocketServer {
  const sockets = new WebSocketServer({ noServer: true, maxPayload: 2 ** 24 });
  server.on('upgrade', (request, stream, head) => {
    stream.on('error', () => stream.destroy());
    if (judge(request, token).admitted) sockets.handleUpgrade(request, stream, head, (socket) => attend(socket, host));
    else stream.end('HTTP/1.1 403 Forbidden\r\nConnection: close\r\n\r\n');
  });
  return sockets;
}

/** Messages are in devalue's notation: JSON that keeps typed arrays, NaN and undefined. */
function attend(socket: WebSocket, host: Host): void {
  const session = host.connect((reply) => socket.send(stringify(reply)));
  socket.on('message', (data) => {
    try {
      session.receive(parse(String(data)));
    } catch {
      socket.close(1007, 'Not a request');
    }
  });
  socket.on('error', () => socket.terminate());
  socket.on('close', () => void session.abortAll());
}

async function listen(server: Server, port: number): Promise<number> {
  await once(server.listen(port, '127.0.0.1'), 'listening').catch((cause: unknown) => {
    if (codeOf(cause) !== 'EADDRINUSE' && codeOf(cause) !== 'EACCES') throw cause;
    throw new InputError(`Port ${port} is taken or reserved. Choose another with --port, or leave it out.`, { cause });
  });
  return (server.address() as AddressInfo).port;
}
