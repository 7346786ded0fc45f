import { homedir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from './package-root.js';

/** A path in the user's cache. Whatever is there can be made again. */
export function cachePath(...parts: string[]): string {
  return join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tomaid', ...parts);
}

/** Whether this is an app from an installer, which has no npm scripts and no sources. */
export function isInstalledApp(): boolean {
  return packagePath().endsWith('.asar.unpacked');
}
