/** Electron's main process: one window, its menus and dialogs, and the host that owns the engine processes. */
import { app, BrowserWindow, dialog, Menu, nativeTheme, powerSaveBlocker } from 'electron';
import { messageOf } from '../../engine/core/errors.js';
import { Host } from '../host/host.js';
import { channels } from '../protocol/commands.js';
import { desktopJobs } from './dialogs.js';
import { createMenu } from './menu.js';
import { enginePath, windowPath } from './paths.js';
import { confinePages, mayRunAsLaunched, pageUrl, servePage } from './security.js';
import { spawnUtilityEngine } from './utility-engine.js';

/** Filled in by scripts/build-app.js. */
declare const version: string;

function createWindow(): BrowserWindow {
  return new BrowserWindow({
    width: 1440,
    height: 900,
    minWidth: 1024,
    minHeight: 640,
    title: 'Tomaid',
    icon: enginePath('../assets/icon.png'),
    backgroundColor: nativeTheme.shouldUseDarkColors ? '#12161b' : '#f4f6f8',
    webPreferences: {
      preload: windowPath('desktop/preload.cjs'),
      sandbox: true,
      contextIsolation: true,
      nodeIntegration: false,
      spellcheck: false,
    },
  });
}

/** Answers the page's requests. A reload ends the calls that the old page made; training is the host's and goes on. */
function connect(window: BrowserWindow, host: Host): void {
  const contents = window.webContents;
  const send = (channel: string, message: unknown) => void (contents.isDestroyed() || contents.send(channel, message));
  const session = host.connect((reply) => send(channels.reply, reply), desktopJobs(window));
  contents.ipc.on(channels.request, (event, request: unknown) => {
    if (event.senderFrame?.url === pageUrl) session.receive(request);
  });
  contents.on('did-navigate', () => void session.abortAll());
  contents.on('render-process-gone', (_, { reason }) => {
    if (reason === 'crashed' || reason === 'oom' || reason === 'killed') contents.reload();
  });
  Menu.setApplicationMenu(createMenu((command) => send(channels.command, command)));
}

function stayAwakeWhileTraining(host: Host): void {
  let blocker: number | undefined;
  host.trainings.onChange(() => {
    if (host.trainings.busy) blocker ??= powerSaveBlocker.start('prevent-app-suspension');
    else if (blocker !== undefined) blocker = void powerSaveBlocker.stop(blocker);
  });
}

async function start(): Promise<void> {
  confinePages();
  await app.whenReady();
  if (!(await mayRunAsLaunched())) return app.quit();
  await servePage();
  app.setAboutPanelOptions({ applicationName: 'Tomaid', applicationVersion: version });

  const host = new Host(spawnUtilityEngine, ({ theme }) => (nativeTheme.themeSource = theme));
  const window = createWindow();
  connect(window, host);
  stayAwakeWhileTraining(host);

  app.on('second-instance', () => window.show());
  app.on('window-all-closed', () => app.quit());
  app.once('will-quit', (event) => {
    event.preventDefault();
    void host.close().finally(() => app.exit());
  });
  await window.loadURL(pageUrl);
}

// Unpackaged, the app would go by Electron's own name.
app.setName('Tomaid');

if (app.requestSingleInstanceLock()) {
  start().catch((error: unknown) => {
    dialog.showErrorBox('Tomaid could not start', messageOf(error));
    app.exit(1);
  });
} else app.quit();
