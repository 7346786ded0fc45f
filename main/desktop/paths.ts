import { join } from 'node:path';
import { app } from 'electron';

/** A file of the window, which a packaged app keeps in its archive. */
export const windowPath = (...parts: string[]) => join(__dirname, '..', ...parts);

/** A file of the engine, which stays outside the archive: it is ES modules, WebAssembly and native code. */
export function enginePath(...parts: string[]): string {
  return app.isPackaged ? join(`${app.getAppPath()}.unpacked`, 'dist', ...parts) : windowPath(...parts);
}
