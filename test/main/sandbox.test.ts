import { afterEach, expect, it, vi } from 'vitest';
import { mayRunAsLaunched } from '../../main/desktop/security.js';

const electron = vi.hoisted(() => ({ app: { commandLine: {} }, dialog: {} }));
vi.mock('electron', () => electron);
afterEach(() => vi.unstubAllEnvs());

it.each([
  { appImage: '/a.AppImage', sandbox: false, answer: 'Quit', runs: false },
  { appImage: '/a.AppImage', sandbox: false, answer: 'Open without the sandbox', runs: true },
  { appImage: '/a.AppImage', sandbox: true, answer: 'Quit', runs: true },
  { appImage: '', sandbox: false, answer: 'Quit', runs: true },
])("asks only where an AppImage's launcher may have turned the sandbox off: %o", async (given) => {
  vi.stubEnv('APPIMAGE', given.appImage);
  electron.app.commandLine.hasSwitch = (name) => name === 'no-sandbox' && !given.sandbox;
  electron.dialog.showMessageBox = async ({ buttons }) => ({ response: buttons.indexOf(given.answer) });
  expect(await mayRunAsLaunched()).toBe(given.runs);
});
