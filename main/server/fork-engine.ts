import { fork } from 'node:child_process';
import { packagePath } from '../../engine/core/package-root.js';
import type { SpawnEngine } from '../host/engines.js';

export const forkEngine: SpawnEngine = (label, { onMessage, onExit }) => {
  const child = fork(packagePath('dist/main/host/engine-process.js'), [label], {
    serialization: 'advanced',
    stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    execArgv: [],
  });
  child.on('message', onMessage).on('exit', onExit).on('error', onExit);
  return {
    // A message to a process that has just died is lost, and its exit fails the call.
    send: (request) => void child.send(request, () => undefined),
    kill: () => void child.kill('SIGKILL'),
  };
};
