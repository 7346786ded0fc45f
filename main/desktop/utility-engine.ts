import { utilityProcess } from 'electron';
import type { SpawnEngine } from '../host/engines.js';
import type { Request } from '../protocol/messages.js';
import { enginePath } from './paths.js';

export const spawnUtilityEngine: SpawnEngine = (label, { onMessage, onExit }) => {
  const child = utilityProcess.fork(enginePath('desktop/engine.cjs'), [], { serviceName: `Tomaid engine: ${label}` });
  // Electron hands on what it is sent from the start, while the engine's modules are still loading and nothing listens.
  let waiting: Request[] | undefined = [];
  child.once('message', () => {
    for (const request of waiting ?? []) child.postMessage(request);
    waiting = undefined;
  });
  let exited = false;
  child
    .on('message', onMessage)
    .on('exit', onExit)
    .on('exit', () => (exited = true));

  // `child.kill` asks politely, which a process in the middle of a kernel does not hear.
  const kill = () => {
    if (exited) return;
    if (child.pid === undefined) return void child.once('spawn', kill);
    try {
      process.kill(child.pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  };
  return { send: (request) => void (waiting ? waiting.push(request) : child.postMessage(request)), kill };
};
