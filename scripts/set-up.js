/** Does whatever a checkout still lacks: dependencies, kernels, build. Every npm script that users run starts here. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isStale } from './stale.js';

process.chdir(join(import.meta.dirname, '..'));

function run(...args) {
  const { status } = spawnSync(process.execPath, args, { stdio: ['ignore', process.stderr, process.stderr] });
  if (status !== 0) process.exit(status ?? 1);
}

if (!existsSync('node_modules/.package-lock.json')) {
  run(process.env.npm_execpath, 'ci');
} else if (isStale('node_modules/.package-lock.json', ['package-lock.json'])) {
  console.error('package-lock.json has changed since the last install. If a module is missing, run "npm ci".');
}
run('scripts/build-addon.js');
if (isStale('dist/engine/index.js', ['engine', 'main', 'renderer', 'scripts'])) run('scripts/build.js');
