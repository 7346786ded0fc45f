import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { available } from './needs.js';

const folder = process.env.ELECTRON_OVERRIDE_DIST_PATH ?? join(import.meta.dirname, '../../node_modules/electron/dist');

/** Electron's own binary, with its allocator, running a script as Node would. */
export const electronAsNode = { program: join(folder, 'electron'), env: { ELECTRON_RUN_AS_NODE: '1' } };

export const hasElectron = () =>
  available('Electron for Linux (set ELECTRON_OVERRIDE_DIST_PATH)', existsSync(electronAsNode.program));
