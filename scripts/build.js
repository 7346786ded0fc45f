/** Compiles the engine and the command line into dist/, then the app. `--types` adds the library's declarations. */
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

process.chdir(join(import.meta.dirname, '..'));

const sourcesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.d.ts'))
    .map((name) => join(folder, name));

const forNode = { platform: 'node', format: 'esm', target: 'node20', logLevel: 'warning' };
const cli = join('main', 'cli');

await build({
  ...forNode,
  entryPoints: [...sourcesIn('engine'), ...sourcesIn('main').filter((path) => !path.startsWith(cli))],
  outdir: 'dist',
  outbase: '.',
});

// Node takes about a millisecond for each module that it loads, so the command line gets the engine in a few pieces.
rmSync(join('dist', cli), { recursive: true, force: true });
await build({
  ...forNode,
  entryPoints: [join(cli, 'main.ts')],
  outdir: join('dist', cli),
  bundle: true,
  splitting: true,
  packages: 'external',
});
chmodSync(join('dist', cli, 'main.js'), 0o755);

if (process.argv.includes('--types')) {
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  execFileSync(
    process.execPath,
    [tsc, '--emitDeclarationOnly', '--incremental', 'false', '--tsBuildInfoFile', 'null'],
    {
      stdio: 'inherit',
    },
  );
}
if (!process.argv.includes('--no-app') && existsSync('scripts/build-app.js')) await import('./build-app.js');
