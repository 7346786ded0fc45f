import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';

import { readRegularizer } from '../../engine/index.js';
import { scratchFolder } from '../support/folders.js';
import { available, dataPath, hasData } from '../support/needs.js';
import { hasTensorflow } from '../support/tensorflow.js';
import { canShowWindows, electronFolder, launchDesktop, openDisplay, packageApp } from './drivers.js';
import { app, launch, testJourneys, user, withData } from './journeys.js';

const hasElectron =
  available('Electron for Linux (set ELECTRON_OVERRIDE_DIST_PATH)', Boolean(electronFolder)) &&
  available('a display or Xvfb', canShowWindows);
const withTensorflow = hasElectron && hasData() && (await hasTensorflow());

describe.skipIf(!hasElectron)('the packaged desktop app', () => {
  let program, display;
  const desktop = (home) => launchDesktop(home, program, display.name);
  const menu = (id) => app.inMain(({ Menu }, id) => void Menu.getApplicationMenu().getMenuItemById(id).click(), id);

  beforeAll(async () => {
    program = packageApp(scratchFolder());
    display = await openDisplay();
  });
  afterAll(() => display?.close());

  testJourneys(desktop);

  it('confines its page, and answers its menus', async () => {
    expect(existsSync(join(dirname(program), 'resources/app.asar.unpacked/build/Release/tomaid.node'))).toBe(true);
    await launch(desktop);
    await user.see('Try the demo');
    const preferences = await app.inMain(({ webContents }) =>
      webContents.getAllWebContents()[0].getLastWebPreferences(),
    );
    expect(preferences).toMatchObject({ sandbox: true, contextIsolation: true, nodeIntegration: false });

    const found = await app.page.evaluate(async () => {
      document.head.append(Object.assign(document.createElement('script'), { textContent: 'window.ran = true' }));
      return {
        node: typeof require + typeof process,
        inlineScript: window.ran,
        fetch: await fetch(location.href).catch(() => 'refused'),
        window: window.open(location.href),
      };
    });
    expect(found).toEqual({ node: 'undefinedundefined', inlineScript: undefined, fetch: 'refused', window: null });
    await expect.poll(() => app.errors.filter((error) => /Content Security Policy/.test(error))).not.toHaveLength(0);

    await menu('settings');
    await user.see('Where to compute');
    await menu('toggleTheme');
    await app.page.locator('html[data-theme=dark]').waitFor();

    const navigation = app.inMain(
      ({ webContents }) =>
        new Promise((resolve) => {
          const [contents] = webContents.getAllWebContents();
          contents.once('will-navigate', (event) => resolve({ prevented: event.defaultPrevented }));
          void contents.executeJavaScript("location.href = 'tomaid://app/elsewhere'");
        }),
    );
    expect(await navigation).toEqual({ prevented: true });
    app.errors.length = 0;
  });

  withData('opens what is dropped on it, with the codecs and HDF5 that it carries', async () => {
    await launch(desktop);
    await user.see('Try the demo');
    const session = await app.page.context().newCDPSession(app.page);
    const drop = async (path) => {
      const data = { items: [], files: [path], dragOperationsMask: 1 };
      for (const type of ['dragEnter', 'dragOver', 'drop']) {
        await session.send('Input.dispatchDragEvent', { type, x: 600, y: 400, data });
      }
    };
    await drop(dataPath('dicom-forms/cornerstone/CT1_J2KR'));
    await user.see('200 views × 400 bins');
    await drop(dataPath('measured/tomopy-tooth/tooth.h5'));
    await user.see('181 views × 640 bins');
  });

  it.skipIf(!withTensorflow)('trains on TensorFlow when the settings say so', async () => {
    const home = await launch(desktop);
    await user.go('Settings');
    await user.see(/TensorFlow [\d.]+ is loaded/);
    await app.page.getByRole('radio', { name: /^TensorFlow/ }).click();
    await user.go('Data');
    await user.open('Open folder…', dataPath('mayo/L096'));
    await user.startTraining('on-tensorflow', { size: 128, slices: 2, steps: 1 });
    await user.status('Training');
    expect(readFileSync(`/proc/${await app.trainingProcess()}/maps`, 'utf8')).toContain('tfjs_binding.node');
    await user.status('Finished');
    await user.open('Export…', join(home, 'out.safetensors'));
    await user.see(/Saved .*out.safetensors/);
    expect((await readRegularizer(join(home, 'out.safetensors'))).outcome.steps).toBe(1);
  });
});
