/** Opens the built app in Electron. Where that cannot be, it says why and serves the app to a browser. */
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { sandboxAdvice } from './sandbox.js';

const root = join(import.meta.dirname, '..');
/** An Electron that fails sooner than this never showed a window. */
const startingMilliseconds = 15_000;

const noSandbox = '--no-sandbox';

/** Asking the package for its binary downloads it the first time. */
function findElectron() {
  const { status, stdout } = spawnSync(process.execPath, ['-p', "require('electron')"], {
    cwd: root,
    encoding: 'utf8',
    timeout: 600_000,
  });
  const path = stdout.trim().split('\n').at(-1);
  return status === 0 && existsSync(path) ? path : undefined;
}

/** Returns, when the app has closed, nothing; or else why it could not open. */
async function openWindow() {
  if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY) {
    return 'There is no display';
  }
  console.error('Starting Electron. The first start downloads it.');
  const electron = findElectron();
  if (!electron) return "Electron's binary could not be downloaded";

  const isRoot = process.getuid?.() === 0;
  if (isRoot) console.error('Electron has no sandbox for root. Start Tomaid as another user to have one.');
  const flags = isRoot || process.argv.includes(noSandbox) ? [noSandbox] : [];
  const started = Date.now();
  const env = { ...process.env, ELECTRON_RUN_AS_NODE: undefined };
  const child = spawn(electron, [join(root, 'dist/desktop/main.cjs'), ...flags], {
    stdio: ['inherit', 'inherit', 'pipe'],
    env,
  });
  let printed = '';
  child.stderr.on('data', (chunk) => {
    process.stderr.write(chunk);
    printed = (printed + chunk).slice(-100_000);
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => child.kill(signal));
  const [code] = await once(child, 'exit').catch(() => [1]);
  // Its last words may still be in the pipe, which a helper process can keep open.
  if (code !== 0) await setTimeout(300);
  child.stderr.destroy();
  if (code === 0 || child.killed) return undefined;
  if (Date.now() - started < startingMilliseconds) {
    const advice = sandboxAdvice(electron, printed);
    if (advice) console.error(`\n${advice}\n`);
    return 'Electron could not open a window';
  }
  process.exitCode = code ?? 1;
  return undefined;
}

const obstacle = await openWindow();
if (obstacle) {
  console.error(`${obstacle}, so Tomaid is served to your browser instead.`);
  process.argv = process.argv.filter((argument) => argument !== noSandbox).toSpliced(2, 0, 'serve');
  await import('../dist/main/cli/main.js');
}
