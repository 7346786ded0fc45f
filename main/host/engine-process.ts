/** The entry of an engine process: Electron's utility process in the desktop app, a forked child under `tomaid serve`. */
import type { Reply } from '../protocol/messages.js';
import { engineJobs } from './engine-jobs.js';
import { Responder } from './responder.js';

interface UtilityPort {
  postMessage(reply: Reply | 'ready'): void;
  on(event: 'message', listener: (event: { data: unknown }) => void): void;
}

const { parentPort } = process as { parentPort?: UtilityPort };

const responder = new Responder(engineJobs, (reply) => {
  if (parentPort) parentPort.postMessage(reply);
  else if (process.connected) process.send?.(reply, () => undefined);
});

if (parentPort) parentPort.on('message', ({ data }) => responder.receive(data));
else process.on('message', (request) => responder.receive(request));
parentPort?.postMessage('ready');

// An engine whose host has died must not train on, holding the run's lock.
process.on('disconnect', () => void responder.abortAll().then(() => process.exit()));
// Ctrl-C reaches the whole process group. The host hears it too, and stops its engines in order.
process.on('SIGINT', () => undefined);
