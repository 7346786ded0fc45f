/** The two ways to reach the app, behind one interface, so that each test runs through both. */
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { _electron, chromium } from 'playwright-core';

export const root = join(import.meta.dirname, '../..');

const onPath = (...names) =>
  names
    .flatMap((name) => (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)))
    .find((path) => existsSync(path));

export const chromiumPath = process.env.TOMAID_CHROMIUM ?? onPath('chromium', 'chromium-browser', 'google-chrome');

/** A folder with Electron in it, where one is at hand without a download. */
export const electronFolder = [process.env.ELECTRON_OVERRIDE_DIST_PATH, join(root, 'node_modules/electron/dist')].find(
  (folder) => folder && process.platform === 'linux' && existsSync(join(folder, 'electron')),
);

export const canShowWindows = Boolean(process.env.DISPLAY ?? onPath('Xvfb'));

/** Packages the app as users get it, into `folder`, and returns its program. */
export function packageApp(folder) {
  const args = ['--linux', 'dir', `--config.directories.output=${folder}`];
  const env = { ...process.env, ELECTRON_OVERRIDE_DIST_PATH: electronFolder };
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(root, 'scripts/package.js'), ...args], { env });
  if (status !== 0) throw new Error(`Packaging failed:\n${stdout}${stderr}`);
  return join(folder, process.arch === 'x64' ? 'linux-unpacked' : `linux-${process.arch}-unpacked`, 'tomaid-app');
}

/** A display of our own where Xvfb is installed, so that no window gets in anybody's way. */
export async function openDisplay() {
  if (!onPath('Xvfb')) return { name: process.env.DISPLAY, close: () => undefined };
  const args = ['-displayfd', '1', '-screen', '0', '1920x1200x24', '-nolisten', 'tcp'];
  const server = spawn('Xvfb', args, { stdio: ['ignore', 'pipe', 'ignore'] });
  const [number] = await once(createInterface(server.stdout), 'line');
  return { name: `:${number}`, close: () => server.kill() };
}

const environment = (home) => ({
  ...process.env,
  HOME: home,
  USERPROFILE: home,
  XDG_CONFIG_HOME: join(home, '.config'),
});

/** Collects uncaught errors, and all that the page logs as one, such as a breach of its security policy. */
function watch(page) {
  const errors = [];
  page.on('pageerror', (error) => errors.push(error.stack));
  page.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
  page.setDefaultTimeout(60_000);
  return errors;
}

export async function launchDesktop(home, program, display) {
  const app = await _electron.launch({
    executablePath: program,
    args: ['--disable-gpu', ...(process.getuid() === 0 ? ['--no-sandbox'] : [])],
    // With an empty PATH there is neither Node nor a compiler.
    env: { ...environment(home), DISPLAY: display, PATH: '' },
  });
  const page = await app.firstWindow();
  const exited = once(app.process(), 'exit');
  /** Runs `work(electron, argument)` in the main process. Playwright's own handle on the module needs a Node past 18. */
  const inMain = (work, argument) =>
    app.evaluate(
      (_, [source, argument]) => (0, eval)(source)(process.mainModule.require('electron'), argument),
      [String(work), argument],
    );
  return {
    page,
    inMain,
    errors: watch(page),
    /** Does `action`, and answers the dialog that it opens with `path`. */
    async choose(path, action) {
      await inMain(({ dialog }, path) => {
        dialog.showOpenDialog = async () => ({ canceled: false, filePaths: [path] });
        dialog.showSaveDialog = async () => ({ canceled: false, filePath: path });
      }, path);
      await action();
    },
    /** Does `action`, and returns the file that it saves. */
    async download(action) {
      const path = join(home, 'download');
      await inMain(({ session }, path) => {
        globalThis.downloaded = new Promise((resolve) =>
          session.defaultSession.once('will-download', (_, item) => {
            item.setSavePath(path);
            item.once('done', () => resolve(undefined));
          }),
        );
      }, path);
      await action();
      await inMain(() => globalThis.downloaded);
      return readFileSync(path);
    },
    trainingProcess: () =>
      inMain(({ app }) => app.getAppMetrics().find(({ name }) => name === 'Tomaid engine: train')?.pid),
    async quit() {
      await inMain(({ app }) => void setTimeout(() => app.quit()));
      await Promise.all([app.close(), exited]);
    },
  };
}

/** Starts a command that serves the app, and waits for the address that it prints. */
export async function startServer(home, args = [join(root, 'dist/main/cli/main.js'), 'serve'], env = {}) {
  const server = spawn(process.execPath, args, { env: { ...environment(home), ...env } });
  const exited = once(server, 'exit');
  let output = '';
  const url = await new Promise((resolve, reject) => {
    const read = (chunk) => {
      const found = (output += chunk).match(/http:\/\/127\.0\.0\.1:\d+\/\w+\//);
      if (found) resolve(found[0]);
    };
    for (const stream of [server.stdout, server.stderr]) stream.on('data', read);
    void exited.then(() => reject(new Error(`The server ended:\n${output}`)));
  });
  return { url, output, pid: server.pid, stop: () => (server.kill('SIGINT'), exited) };
}

/** A new tab has nothing open. The server's settings and its engines are shared. */
async function openTab(browser, server) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 720 } });
  const errors = watch(page);
  await page.goto(server.url);
  return {
    page,
    errors,
    async choose(path, action) {
      await action();
      const picker = page.getByRole('dialog').filter({ has: page.getByLabel('Path', { exact: true }) });
      const name = picker.getByLabel('Name', { exact: true });
      await picker.locator('ul[aria-busy=false]').waitFor();
      const saving = await name.isVisible();
      await picker.getByLabel('Path', { exact: true }).fill(saving ? join(path, '..') : path);
      if (saving) await name.fill(path.slice(join(path, '..').length + 1));
      await picker.getByRole('button', { name: /^(Open|Save)/ }).click();
      await picker.waitFor({ state: 'detached' });
    },
    async download(action) {
      const [download] = await Promise.all([page.waitForEvent('download'), action()]);
      return readFileSync(await download.path());
    },
    trainingProcess() {
      const lines = execFileSync('ps', ['-A', '-o', 'pid=,ppid=,args='], { encoding: 'utf8' }).split('\n');
      const rows = lines.map((line) => line.trim().split(/\s+/));
      return Number(rows.find((row) => Number(row[1]) === server.pid && row.at(-1) === 'train')?.[0]) || undefined;
    },
  };
}

export async function launchBrowser(home) {
  const server = await startServer(home);
  const args = ['--disable-gpu', '--disable-background-networking', '--disable-component-update'];
  const browser = await chromium.launch({ executablePath: chromiumPath, args });
  return {
    ...(await openTab(browser, server)),
    openTab: () => openTab(browser, server),
    async quit() {
      await browser.close();
      await server.stop();
    },
  };
}
