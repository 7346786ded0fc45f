/** Compiles the kernels into build/Release/tomaid.node, unless that is up to date. */
import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isStale } from './stale.js';

process.chdir(join(import.meta.dirname, '..'));

const whatToInstall =
  {
    darwin: 'Install Apple\'s command line tools with "xcode-select --install"',
    win32: 'Install Python 3 and the Visual Studio Build Tools with "Desktop development with C++"',
  }[process.platform] ??
  'Install g++, make and python3 (on Debian or Ubuntu: "sudo apt install build-essential python3")';

function fail(cause) {
  console.error(`Tomaid compiles its kernels from C++17, but ${cause}. ${whatToInstall}, then try again.`);
  process.exit(1);
}

/** Headers that came with this Node spare node-gyp a download. Windows also needs a library that only it brings. */
function localHeaders() {
  const prefix = dirname(dirname(process.execPath));
  return process.platform !== 'win32' && existsSync(join(prefix, 'include/node/node_api.h'))
    ? [`--nodedir=${prefix}`]
    : [];
}

if (isStale('build/Release/tomaid.node', ['binding.gyp', 'engine/backend/cpu/kernels'])) {
  const tools = process.platform === 'win32' ? [] : [process.env.CXX?.split(' ')[0] || 'c++', 'make'];
  for (const tool of tools) if (spawnSync(tool, ['--version']).status !== 0) fail(`"${tool}" was not found`);

  // npm names its own node-gyp to the scripts that it runs.
  const nodeGyp = process.env.npm_config_node_gyp;
  const [command, ...start] = nodeGyp ? [process.execPath, nodeGyp] : ['node-gyp'];
  console.error('Compiling the kernels…');
  const options = ['--jobs=max', '--loglevel=error', ...localHeaders()];
  const build = spawnSync(command, [...start, 'configure', 'build', ...options], { encoding: 'utf8' });
  process.stderr.write(build.stderr ?? '');
  if (build.status !== 0)
    fail(build.error ? 'node-gyp was not found (run this through npm)' : 'the build failed as above');
}
