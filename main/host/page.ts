/** The built renderer, as both the desktop app and the server hand it out. */
import { readdir, readFile } from 'node:fs/promises';
import { extname, join } from 'node:path';
import { TomaidError } from '../../engine/core/errors.js';

const contentTypes: Record<string, string> = {
  '.html': 'text/html; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
  '.woff2': 'font/woff2',
};

export interface PageFile {
  readonly body: Buffer;
  readonly type: string;
}

/** Every file of the page by name, read once. No request ever becomes a path, so none can lead out of the folder. */
export async function loadPage(folder: string): Promise<ReadonlyMap<string, PageFile>> {
  const names = await readdir(folder).catch((cause: unknown) => {
    throw new TomaidError('The app has not been built. Run "npm run build".', { cause });
  });
  const files = new Map<string, PageFile>();
  for (const name of names) {
    const type = contentTypes[extname(name)];
    if (type) files.set(name === 'index.html' ? '' : name, { body: await readFile(join(folder, name)), type });
  }
  return files;
}

/** The page may load its own files and nothing else. `connect` is the one address that it may talk to. */
export function securityHeaders(connect = "'none'"): Record<string, string> {
  const policy = [
    "default-src 'none'",
    ...['script', 'style', 'font', 'img'].map((kind) => `${kind}-src 'self'`),
    `connect-src ${connect}`,
    ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  ];
  return {
    'Content-Security-Policy': policy.join('; '),
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'no-referrer',
    'Cross-Origin-Opener-Policy': 'same-origin',
    'Cross-Origin-Resource-Policy': 'same-origin',
    'Cache-Control': 'no-store',
  };
}
