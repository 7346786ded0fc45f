/** A newcomer gets a picture of each kind of real scan without typing an option: by mouse alone, and by keyboard alone. */
import { symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { dataPath, hasData } from '../support/needs.js';
import { hasChromium, home, page, useTabs, user } from './tabs.js';

/** Opposite views match at the known centre only where the axes, the angles and the values are all read rightly. */
const scans = [
  { path: 'measured/sarepy-neutron/sinogram_360_neutron_image.tif', centre: 244.8 },
  { path: 'measured/savu', centre: 85.9, isFolder: true },
  { path: 'awkward/nxtomo.nxs', centre: 67 },
  { path: 'measured/htc2022/tb_subsample_90.mat', centre: 279.5 },
];

const hands = {
  mouse: {
    async open(link, isFolder) {
      await user.click(isFolder ? 'Open folder…' : 'Open files…');
      await page.locator('dialog ul[aria-busy=false]').waitFor();
      await user.click('Home folder');
      await user.click(basename(link));
      await expect.poll(() => user.field('Path').inputValue(), { timeout: 30_000 }).toBe(isFolder ? link : home);
      await user.click(isFolder ? 'Open this folder' : 'Open');
    },
    press: (button) => button.click(),
  },
  keyboard: {
    async open(link, isFolder) {
      await hands.keyboard.press(user.button(isFolder ? 'Open folder…' : 'Open files…'));
      await page.locator('dialog ul[aria-busy=false]').waitFor();
      await page.keyboard.type(`${link}\n`);
    },
    async press(button) {
      await button.and(page.locator(':enabled')).waitFor();
      expect(await user.tabTo(button)).toBeLessThan(12);
      await page.keyboard.press('Enter');
    },
  },
};

describe.skipIf(!hasChromium || !hasData()).each(Object.keys(hands))('with the %s alone', (hand) => {
  useTabs();

  it.each(scans)('opens $path', async ({ path, centre, isFolder }) => {
    const link = join(home, basename(path));
    symlinkSync(dataPath(path), link);
    const { open, press } = hands[hand];
    await open(link, isFolder);

    const [isScan, accept] = ['A sinogram or projections, to reconstruct', 'Use these answers'].map((name) =>
      user.button(name),
    );
    const found = user.field('Centre of rotation');
    for (const button of [isScan, accept]) {
      await button.or(accept).or(found).first().waitFor();
      if (await button.count()) await press(button);
    }
    await user.picture('FBP');
    expect(Math.abs((await found.getAttribute('placeholder')) - centre)).toBeLessThan(1);
  });
});
