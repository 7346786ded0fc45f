/** One server and one browser for a whole file of tests, and a new tab for each. */
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, beforeEach, expect } from 'vitest';
import { encodeNpy } from '../../engine/formats/numpy/npy.js';
import { put } from '../support/dicom-images.js';
import { scratchFolder } from '../support/folders.js';
import { available } from '../support/needs.js';
import { rawSinogram, writePatient } from '../support/phantom-files.js';
import { chromiumPath, launchBrowser } from './drivers.js';
import { userOf } from './user.js';

export const hasChromium = available('Chromium (on the PATH, or set TOMAID_CHROMIUM)', Boolean(chromiumPath));

export let home, tab, page, user;

export function useTabs() {
  let browser;
  beforeAll(async () => {
    home = scratchFolder();
    put(join(home, '.tomaid/app.json'), JSON.stringify({ settings: { backend: 'cpu', threads: 1 } }));
    browser = await launchBrowser(home);
    await browser.page.close();
  });
  beforeEach(async () => {
    tab = await browser.openTab();
    [page, user] = [tab.page, userOf(tab)];
  });
  afterEach(async () => {
    await page.close();
    expect(tab.errors).toEqual([]);
  });
  afterAll(() => browser?.quit());
}

const axe = readFileSync(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8');

/** In both themes. */
export async function expectAccessible() {
  if (await page.evaluate(() => !window.axe)) await page.evaluate(axe);
  for (const colorScheme of ['dark', 'light']) {
    await page.emulateMedia({ colorScheme });
    await page.locator(`html[data-theme=${colorScheme}]`).waitFor();
    const { violations } = await page.evaluate(() => window.axe.run({ resultTypes: ['violations'], preload: false }));
    const serious = violations.filter(({ impact }) => impact === 'serious' || impact === 'critical');
    expect
      .soft(serious.flatMap(({ id, nodes }) => nodes.map((node) => `${id}: ${node.html} ${node.failureSummary}`)))
      .toEqual([]);
  }
}

export const newPatient = (name?) => writePatient(join(scratchFolder(), 'patient'), name);

export const newSinogram = (options?) => put(join(scratchFolder(), 'raw.npy'), encodeNpy(...rawSinogram(options)));

/** Opens a patient in Reconstruct, and waits for FBP and for these regularizers. */
export async function reconstructPatient(...regularizers) {
  const patient = newPatient();
  await user.go('Reconstruct');
  await user.open('Open folder…', patient);
  await user.compare(...regularizers);
  for (const name of ['FBP', ...regularizers]) await user.psnr(name);
  return patient;
}

/** Notes whether `isSo` is ever true of the page from here on. Returns the function that tells. */
export async function watchFor(isSo) {
  const seen = await page.evaluateHandle(`(() => {
    const seen = { ever: false };
    new MutationObserver(() => (seen.ever ||= Boolean((${isSo})())))
      .observe(document.body, { subtree: true, childList: true, attributes: true, characterData: true });
    return seen;
  })()`);
  return () => seen.evaluate(({ ever }) => ever);
}
