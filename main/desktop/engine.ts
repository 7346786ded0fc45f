/** A utility process starts from CommonJS. From here on it runs the very modules that the command line runs. */
import { messageOf } from '../../engine/core/errors.js';
import type { StartFailure } from '../host/engines.js';

// Electron 37 and later only warn, and calls to an engine that has lost its way would never end.
process.on('unhandledRejection', (error) => {
  console.error(error);
  process.exit(1);
});

import('../host/engine-process.js').catch((error: unknown) => {
  console.error(error);
  process.parentPort.postMessage({ couldNotStart: messageOf(error) } satisfies StartFailure);
  // The host ends this process when it has the message, which an exit at once could overtake.
  setTimeout(() => process.exit(1), 10_000);
});
