import { app, dialog, protocol, session } from 'electron';
import { loadPage, securityHeaders } from '../host/page.js';
import { windowPath } from './paths.js';

/** The page has a scheme of its own, so that it has an origin and no claim on `file:`. */
export const pageUrl = 'tomaid://app/';

/** Must run before the app is ready. */
export function confinePages(): void {
  protocol.registerSchemesAsPrivileged([{ scheme: 'tomaid', privileges: { standard: true, secure: true } }]);
  app.on('web-contents-created', (_, contents) => {
    contents.setWindowOpenHandler(() => ({ action: 'deny' }));
    contents.on('will-attach-webview', (event) => event.preventDefault());
    contents.on('will-navigate', (event, url) => {
      if (url !== pageUrl) event.preventDefault();
    });
  });
}

/** An AppImage's launcher turns the sandbox off in silence where the system denies it, as Ubuntu 24.04 does. */
export async function mayRunAsLaunched(): Promise<boolean> {
  if (!process.env.APPIMAGE || !app.commandLine.hasSwitch('no-sandbox')) return true;
  const { response } = await dialog.showMessageBox({
    type: 'warning',
    title: 'Tomaid',
    message: "Open Tomaid without its window's sandbox?",
    detail: 'This AppImage was started with the sandbox off, as happens on Ubuntu 24.04. The deb package keeps it on.',
    buttons: ['Quit', 'Open without the sandbox'],
  });
  return response === 1;
}

/** Hands out the page's files, and shuts off the network and every permission. */
export async function servePage(): Promise<void> {
  const page = await loadPage(windowPath('renderer'));
  protocol.handle('tomaid', ({ url }) => {
    const file = url.startsWith(pageUrl) ? page.get(url.slice(pageUrl.length)) : undefined;
    if (!file) return new Response(null, { status: 404 });
    return new Response(file.body, { headers: { ...securityHeaders(), 'Content-Type': file.type } });
  });

  const { defaultSession } = session;
  defaultSession.webRequest.onBeforeRequest(({ url }, answer) => answer({ cancel: !/^(blob:)?tomaid:/.test(url) }));
  defaultSession.setPermissionRequestHandler((_contents, _permission, answer) => answer(false));
  defaultSession.setPermissionCheckHandler(() => false);
  // The spell checker would download dictionaries.
  defaultSession.setSpellCheckerEnabled(false);
  defaultSession.setSpellCheckerLanguages([]);
}
