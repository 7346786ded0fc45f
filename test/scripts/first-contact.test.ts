/** The scripts that a newcomer meets first, with stand-ins for node-gyp, npm and Electron. */
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, it } from 'vitest';
import { packagePath } from '../../engine/core/package-root.js';
import { startServer } from '../desktop/drivers.js';
import { scratchFolder } from '../support/folders.js';

function standIn(name, source) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, source, { mode: 0o755 });
  return path;
}

const node = (args, env) => spawnSync(process.execPath, args, { encoding: 'utf8', env: { ...process.env, ...env } });

describe('building the kernels', () => {
  function build(nodeGyp, env) {
    const folder = scratchFolder();
    const args = [packagePath('scripts/build-addon.js'), '--out', join(folder, 'out.node')];
    return { folder, ...node(args, { npm_config_node_gyp: standIn('node-gyp.cjs', nodeGyp), ...env }) };
  }

  it('shows the errors that MSVC prints on stdout, and does not blame a compiler that is there', () => {
    const { status, stderr, folder } = build("console.log('fbp.h(19): error C2131'); process.exit(1);");
    expect([status, readdirSync(folder)]).toEqual([1, []]);
    expect(stderr).toContain('error C2131');
    expect(stderr).not.toContain('Install');
  });

  it('names the tools to install where one is missing', () => {
    expect(build("console.error('gyp ERR! find Python'); process.exit(1);").stderr).toMatch(/Install .*python|xcode/i);
  });

  it.skipIf(process.platform === 'win32')("gives node-gyp Node's headers by a path without spaces", () => {
    const prefix = join(scratchFolder(), 'my node');
    mkdirSync(join(prefix, 'include/node'), { recursive: true });
    writeFileSync(join(prefix, 'include/node/node_api.h'), 'the header');
    const nodeGyp = `
      const fs = require('fs'), [headers] = process.env.npm_config_nodedir.split(' ');
      fs.cpSync(headers + '/include/node/node_api.h', 'build/Release/tomaid.node');`;
    const { folder } = build(nodeGyp, { npm_config_nodedir: prefix });
    expect(readFileSync(join(folder, 'out.node'), 'utf8')).toBe('the header');
  });
});

it('decides on the install script of every dependency, as npm 12 asks', () => {
  const read = (name) => JSON.parse(readFileSync(packagePath(name), 'utf8'));
  const withScripts = Object.entries(read('package-lock.json').packages)
    .filter(([path, { hasInstallScript }]) => path && hasInstallScript)
    .map(([path]) => path.split('node_modules/').at(-1));
  expect(Object.keys(read('package.json').allowScripts).sort()).toEqual([...new Set(withScripts)].sort());
});

it("shows why TensorFlow's own installer fails, off Linux on x86-64", () => {
  const onArm = standIn('arm.mjs', "Object.defineProperty(process, 'arch', { value: 'arm64' });");
  const npm = standIn('npm.cjs', "console.log('404 for libtensorflow'); process.exit(1);");
  const args = ['--import', pathToFileURL(onArm).href, packagePath('scripts/setup-tensorflow.js'), '--gpu'];
  const { status, stderr } = node(args, { npm_execpath: npm });
  expect(status).toBe(1);
  expect(stderr).toContain('404 for libtensorflow');
  expect(stderr).not.toContain('npm install');
});

describe.skipIf(process.platform !== 'linux')('npm start, where the system denies the sandbox', () => {
  const electron = `#!/bin/sh
    case "$*" in *--no-sandbox*) exit 0;; esac
    echo 'FATAL:setuid_sandbox_host.cc(158)] The SUID sandbox helper binary was found, but is not configured correctly.' >&2
    exit 133`;
  const env = { DISPLAY: ':unused', ELECTRON_OVERRIDE_DIST_PATH: join(standIn('electron', electron), '..') };
  const start = ['--import', 'data:text/javascript,process.getuid=()=>1000', packagePath('scripts/start.js')];

  it('says what to do, and serves instead', async () => {
    const server = await startServer(scratchFolder(), start, env);
    await server.stop();
    expect(server.output).toContain(`chmod 4755 '${env.ELECTRON_OVERRIDE_DIST_PATH}/chrome-sandbox'`);
  });

  it('goes without it when asked to', () => {
    const { status, stderr } = node([...start, '--no-sandbox'], env);
    expect([status, stderr.includes('FATAL')]).toEqual([0, false]);
  });
});
