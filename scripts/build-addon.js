/**
 * Compiles the kernels into build/Release/tomaid.node, unless that is up to date. With `--out FILE` it compiles a copy of
 * them beside FILE instead, which leaves the package as it is and lets several processes do so at once.
 */
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { delimiter, dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { isStale } from './stale.js';

const root = join(import.meta.dirname, '..');
const sources = ['binding.gyp', 'engine/backend/cpu/kernels'];
const product = 'build/Release/tomaid.node';
const nodeFolder = dirname(process.execPath);

const installTools =
  {
    darwin: 'Install Apple\'s command line tools with "xcode-select --install"',
    win32: 'Install Python 3 and the Visual Studio Build Tools with "Desktop development with C++"',
  }[process.platform] ??
  'Install g++, make and python3 (on Debian or Ubuntu: "sudo apt install build-essential python3")';

function fail(cause, advice) {
  throw new Error(`Tomaid compiles its kernels from C++17, but ${cause}. ${advice}.`);
}

/** npm names its own node-gyp to the scripts that it runs. Outside a script, it lies in npm's folder. */
function findNodeGyp() {
  const folders = [nodeFolder, ...(process.env.PATH ?? '').split(delimiter)];
  const candidates = folders.flatMap((folder) => [
    join(folder, '../lib/node_modules/npm/node_modules/node-gyp/bin/node-gyp.js'),
    join(folder, 'node_modules/npm/node_modules/node-gyp/bin/node-gyp.js'),
    join(folder, '../share/nodejs/node-gyp/bin/node-gyp.js'),
  ]);
  const found = [process.env.npm_config_node_gyp, ...candidates].find((path) => path && fs.existsSync(path));
  return found ?? fail('node-gyp was not found', 'It comes with npm: install npm, or run Tomaid through npx');
}

/** Headers that came with this Node spare node-gyp a download. Windows also needs a library that only it brings. */
function findHeaders(folder) {
  if (process.platform === 'win32') return process.env.npm_config_nodedir;
  const prefix = process.env.npm_config_nodedir || dirname(nodeFolder);
  if (!fs.existsSync(join(prefix, 'include/node/node_api.h'))) return process.env.npm_config_nodedir;
  if (!/[^\w/.@+-]/.test(prefix)) return prefix;
  // node-gyp writes this path into its makefiles without quotes, so it gets a plain and relative one.
  fs.cpSync(join(prefix, 'include/node'), join(folder, 'build/node/include/node'), { recursive: true });
  return 'build/node';
}

function explain(output) {
  if (/gyp ERR! find (Python|VS)/.test(output)) fail('a tool for that is missing', `${installTools}, then try again`);
  if (/gyp ERR! configure error/.test(output) && /ENOTFOUND|EAI_AGAIN|ECONN|ETIMEDOUT|download/.test(output)) {
    fail("Node's headers could not be downloaded", 'Check the network, or name their folder in npm_config_nodedir');
  }
  fail('the build failed as above', 'If the compiler is a recent one, please report this with those messages');
}

function build(folder) {
  const tools = process.platform === 'win32' ? [] : [process.env.CXX?.split(' ')[0] || 'c++', 'make'];
  for (const tool of tools) {
    if (spawnSync(tool, ['--version']).status !== 0) fail(`"${tool}" was not found`, `${installTools}, then try again`);
  }
  // The variable overrules node-gyp's flag of the same name. binding.gyp runs `node`.
  const env = {
    ...process.env,
    npm_config_nodedir: findHeaders(folder),
    PATH: [nodeFolder, process.env.PATH].join(delimiter),
  };
  const args = [findNodeGyp(), 'configure', 'build', '--jobs=max', '--loglevel=error'];
  const options = { cwd: folder, env, encoding: 'utf8', maxBuffer: 2 ** 28 };
  const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
  // MSVC reports its errors on stdout.
  const output = status === 0 ? stderr : `${stdout ?? ''}${stderr ?? ''}`;
  process.stderr.write(output);
  if (status !== 0) explain(output);
}

function buildCopy(out) {
  fs.mkdirSync(dirname(out), { recursive: true });
  const folder = fs.mkdtempSync(join(dirname(out), 'build-'));
  try {
    for (const source of sources) fs.cpSync(join(root, source), join(folder, source), { recursive: true });
    const addonApi = dirname(createRequire(import.meta.url).resolve('node-addon-api'));
    fs.cpSync(addonApi, join(folder, 'node_modules/node-addon-api'), { recursive: true });
    build(folder);
    // Another process may have finished first, and Windows replaces no library that is loaded.
    if (!fs.existsSync(out)) fs.renameSync(join(folder, product), out);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
}

try {
  const { out } = parseArgs({ options: { out: { type: 'string' } } }).values;
  const inPackage = (path) => join(root, path);
  if (out) buildCopy(resolve(out));
  else if (isStale(inPackage(product), sources.map(inPackage))) {
    console.error('Compiling the kernels…');
    build(root);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
