/**
 * Installs the package outside the checkout, from `npm pack` and from a git URL of the last commit. In each it runs the
 * demo and type-checks a script that imports the library. It needs the npm registry, so it is not part of `npm test`.
 */
import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const root = join(import.meta.dirname, '..');
const scratch = mkdtempSync(join(tmpdir(), 'tomaid-install-'));
const node = (cwd, ...args) => execFileSync(process.execPath, args, { cwd, stdio: ['ignore', 'inherit', 'inherit'] });
const npm = (cwd, ...args) => node(cwd, process.env.npm_execpath, '--loglevel=error', ...args);

const script = `
import { evaluate, loadRegularizer, type Score } from 'tomaid';
const { results } = await evaluate({ images: ['tomaid-demo/unseen-phantom.npy'], regularizer: ['fbp'] });
const score: Score = results[0];
// @ts-expect-error A wrong option must be a type error.
export const wrong = () => evaluate({ images: 3 });
if (!(score.psnr > 10) || (await loadRegularizer('foe')).model !== 'foe') throw new Error('The library misbehaves.');
`;

function check(name, source) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  writeFileSync(join(project, 'use.ts'), script);
  npm(project, 'install', '--omit=optional', source, '@types/node@20');
  npm(project, 'exec', '--no', 'tomaid', 'demo');
  if (!existsSync(join(project, 'tomaid-demo/comparison.png'))) throw new Error('The demo wrote no picture.');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  node(project, tsc, '--strict', '--module', 'nodenext', '--types', 'node', 'use.ts');
  node(project, 'use.js');
  console.log(`Installed from ${name}: the demo runs, and the library imports with its types.`);
}

try {
  npm(root, 'pack', '--pack-destination', scratch);
  check('pack', join(scratch, readdirSync(scratch)[0]));
  check('git', `git+${pathToFileURL(root)}`);
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
