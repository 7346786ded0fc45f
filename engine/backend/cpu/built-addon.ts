/** Where the compiled kernels are. npm 12 runs no install script unless told to, so they may have to be compiled first. */
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { TomaidError } from '../../core/errors.js';
import { packagePath } from '../../core/package-root.js';
import { cachePath, isInstalledApp } from '../../core/places.js';

/** The package's own build, or else one in the user's cache, since the package's folder may be read-only. */
export function builtAddon(): string {
  const own = packagePath('build', 'Release', 'tomaid.node');
  if (existsSync(own) || isInstalledApp()) return own;
  const cached = cachePath('kernels', `${process.platform}-${process.arch}-${hashOfSources()}.node`);
  if (!existsSync(cached)) compileInto(cached);
  return cached;
}

function hashOfSources(): string {
  const folder = packagePath('engine', 'backend', 'cpu', 'kernels');
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) => /\.(h|cc)$/.test(name));
  const hash = createHash('sha256').update(readFileSync(packagePath('binding.gyp')));
  for (const name of names.sort()) hash.update(readFileSync(join(folder, name)));
  return hash.digest('hex').slice(0, 16);
}

function compileInto(path: string): void {
  console.error('Tomaid compiles its kernels before their first use. This happens once.');
  const script = packagePath('scripts', 'build-addon.js');
  const { status, stderr, error } = spawnSync(process.execPath, [script, '--out', path], { encoding: 'utf8' });
  if (status !== 0) throw new TomaidError(`The kernels are not built.\n${error?.message ?? stderr.trim()}`);
}
