/** Compiles the engine and the command line into dist/, then the app. `--types` adds the library's declarations. */
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { build } from 'esbuild';

process.chdir(join(import.meta.dirname, '..'));

const sourcesIn = (folder) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => name.endsWith('.ts') && !name.endsWith('.d.ts'))
    .map((name) => join(folder, name));

await build({
  entryPoints: [...sourcesIn('engine'), ...sourcesIn('main')],
  outdir: 'dist',
  outbase: '.',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  logLevel: 'warning',
});
if (existsSync('dist/main/cli/main.js')) chmodSync('dist/main/cli/main.js', 0o755);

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
