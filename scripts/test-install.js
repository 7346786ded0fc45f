/**
 * Runs the demo as a newcomer would, from a fresh clone of the last commit and from `npm pack`, under two toolchains.
 * Arguments choose among the cases, as in `npm run test:install -- node24:clone`. It needs Linux and the npm registry,
 * so it is not part of `npm test`.
 */
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { fail, run, unpacked } from './tools.js';

const toolchains = {
  node24: { node: '24.23.0', npm: '12.2.3', folder: 'node24' },
  node20: { node: '20.20.2', npm: '10.8.2', folder: 'Node 20 with spaces' },
};
/** Only the older npm installs from a git URL, which npm 12 refuses. */
const allCases = ['node24:clone', 'node24:pack', 'node20:clone', 'node20:pack', 'node20:git'];

const root = join(import.meta.dirname, '..');
const cases = process.argv.length > 2 ? process.argv.slice(2) : allCases;
if (!cases.every((name) => allCases.includes(name))) fail(`The cases are ${allCases.join(', ')}.`);
const scratch = fs.mkdtempSync(join(tmpdir(), 'tomaid-install-'));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

/** Lays out Node and npm as their installer does, and returns a way to run commands that sees no other Node. */
async function install(toolchain, home) {
  const prefix = join(home, 'node');
  const recursive = { recursive: true };
  const node = await unpacked(`node-linux-${process.arch}`, toolchain.node);
  for (const part of ['bin', 'include']) fs.cpSync(join(node, part), join(prefix, part), recursive);
  fs.cpSync(await unpacked('npm', toolchain.npm), join(prefix, 'lib/node_modules/npm'), recursive);
  fs.chmodSync(join(prefix, 'lib/node_modules/npm/bin/npm-cli.js'), 0o755);
  fs.symlinkSync('../lib/node_modules/npm/bin/npm-cli.js', join(prefix, 'bin/npm'));

  const isOurs = (name) => /^(npm_(?!config_(registry|userconfig|cache)$)|TOMAID_ADDON$|NODE$|INIT_CWD$)/.test(name);
  const path = process.env.PATH.split(delimiter).filter((folder) => !folder.includes('node_modules'));
  const env = {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !isOurs(name))),
    PATH: [join(prefix, 'bin'), ...path].join(delimiter),
    XDG_CACHE_HOME: join(home, 'cache'),
    npm_config_loglevel: 'error',
    npm_config_audit: 'false',
    // A setting in the user's .npmrc would name the headers of another Node.
    npm_config_nodedir: prefix,
  };
  return (cwd, program, ...args) => execFileSync(program, args, { cwd, env, stdio: ['ignore', 'inherit', 'inherit'] });
}

const script = `
import { evaluate, loadRegularizer, type Score } from 'tomaid';
const { results } = await evaluate({ images: ['tomaid-demo/unseen-phantom.npy'], regularizer: ['fbp'] });
const score: Score = results[0];
// @ts-expect-error A wrong option must be a type error.
export const wrong = () => evaluate({ images: 3 });
if (!(score.psnr > 10) || (await loadRegularizer('foe')).model !== 'foe') throw new Error('The library misbehaves.');
`;

/** Installs the package into an empty project, runs its demo, and type-checks and runs a script that imports it. */
function useAsDependency(command, project, source) {
  fs.mkdirSync(project);
  fs.writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  fs.writeFileSync(join(project, 'use.ts'), script);
  command(project, 'npm', 'install', '--omit=optional', source, '@types/node@20');
  // Not through npm, which would tell a build at first use where node-gyp is.
  command(project, join(project, 'node_modules/.bin/tomaid'), 'demo');
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
  command(project, 'node', tsc, '--strict', '--module', 'nodenext', '--types', 'node', 'use.ts');
  command(project, 'node', 'use.js');
}

async function pack() {
  const folder = join(scratch, 'archive');
  if (!fs.existsSync(folder)) {
    fs.mkdirSync(folder);
    await run('npm', ['pack', '--silent', '--pack-destination', folder], { cwd: root });
  }
  return join(folder, fs.readdirSync(folder)[0]);
}

const routes = {
  async clone(command, project) {
    command(dirname(project), 'git', 'clone', '--quiet', root, project);
    command(project, 'npm', 'run', 'demo');
  },
  pack: async (command, project) => useAsDependency(command, project, await pack()),
  git: async (command, project) => useAsDependency(command, project, `git+${pathToFileURL(root)}`),
};

for (const name of cases) {
  const [toolchain, route] = [toolchains[name.split(':')[0]], name.split(':')[1]];
  const home = join(scratch, route, toolchain.folder);
  const project = join(home, 'project');
  await routes[route](await install(toolchain, home), project);
  if (!fs.existsSync(join(project, 'tomaid-demo/comparison.png'))) fail(`${name}: the demo wrote no picture.`);
  console.log(`${name}: the demo runs under Node ${toolchain.node} and npm ${toolchain.npm}.`);
  fs.rmSync(home, { recursive: true });
}
