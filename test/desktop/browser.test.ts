import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { readRun, train } from '../../engine/index.js';
import { writeDemoData } from '../../engine/jobs/demo.js';
import { available, dataPath } from '../support/needs.js';
import { chromiumPath, launchBrowser, root } from './drivers.js';
import { app, launch, testJourneys, user, withData } from './journeys.js';

const hasChromium = available('Chromium (on the PATH, or set TOMAID_CHROMIUM)', Boolean(chromiumPath));

async function drag(pane, from, to) {
  const { x, y, width, height } = await pane.boundingBox();
  await app.page.mouse.move(x + width / 2 + from[0], y + height / 2 + from[1]);
  await app.page.mouse.down();
  await app.page.mouse.move(x + width / 2 + to[0], y + height / 2 + to[1], { steps: 3 });
  await app.page.mouse.up();
}

describe.skipIf(!hasChromium)('tomaid serve in Chromium', () => {
  testJourneys(launchBrowser);

  it('runs the demo without files, and lets the user measure and weigh its result', async () => {
    await launch(launchBrowser);
    await user.click('Try the demo');
    await user.status('Finished');
    await user.click('Reconstruct with it');
    const trained = await user.psnr('demo');
    expect(trained).toBeGreaterThan((await user.psnr('FBP')) + 2);

    const window = app.page.getByLabel('Window', { exact: true });
    await app.page.getByLabel('Window preset').selectOption('unit');
    expect(await window.textContent()).toBe('W 1 · L 0.5');
    await drag(user.pane('Truth'), [0, 0], [-60, 0]);
    expect(await window.textContent()).toBe('W 0.741 · L 0.5');
    expect(await user.pane('FBP').textContent()).toMatch(/row \d+, column \d+/);

    await app.page.keyboard.press('r');
    await drag(user.pane('Truth'), [-10, -10], [10, 10]);
    await user.see(/SD [\d.]+/);
    await app.page.keyboard.press('l');
    await drag(user.pane('Truth'), [-40, 0], [40, 0]);
    await app.page.getByLabel('Line profile against').waitFor();

    const weight = app.page.getByRole('group', { name: 'Weight of demo' }).getByLabel('Weight', { exact: true });
    await weight.fill('0.02');
    await weight.press('Enter');
    await user.see('by hand');
    expect(await user.psnr('demo')).toBeLessThan(trained - 1);
  });

  withData('asks what a sinogram leaves open, and lets the user move its centre', async () => {
    await launch(launchBrowser);
    await user.go('Reconstruct');
    await user.open('Open files…', dataPath('measured/sarepy-neutron/sinogram_360_neutron_image.tif'));
    await user.click('view,bin');
    const question = app.page.locator('form');
    await question.getByLabel('Arc').fill('360');
    await question.getByLabel('Both ends').check();
    await user.click('Continue');
    await question.getByLabel('Open beam').fill('0:30');
    await user.click('intensities');
    await user.see('459 views × 503 bins');
    const centre = app.page.getByLabel('Centre of rotation', { exact: true });
    expect(Math.abs((await centre.getAttribute('placeholder')) - 244.8)).toBeLessThan(1);

    const picture = () =>
      user
        .pane('FBP')
        .locator('canvas')
        .evaluate((canvas) => canvas.toDataURL());
    const centred = await picture();
    await app.page.getByLabel('Move the centre of rotation').fill('10');
    await expect.poll(() => centre.getAttribute('placeholder'), { timeout: 60_000 }).toBe('255.0');
    expect((await picture()) === centred).toBe(false);
  });

  it('follows a run that the command line writes, and overlays all the runs of a folder', async () => {
    const home = await launch(launchBrowser);
    const { training } = await writeDemoData(join(home, 'data'));
    await train({ images: [training], out: join(home, 'sweep/first'), size: 32, slices: 2, steps: 3 });

    const second = join(home, 'sweep/second');
    const args = ['train', training, '--out', second, '--slices', '4', '--steps', '500'];
    const command = promisify(execFile)(process.execPath, [join(root, 'dist/main/cli/main.js'), ...args]);
    try {
      await expect.poll(async () => (await readRun(second)).status, { timeout: 60_000 }).toBe('running');
      await user.open('Open a run or sweep…', join(home, 'sweep'));
      await user.click('second');
      await user.see(`Process ${command.child.pid} on`);
      await user.reachStep(1);
      await user.lossPoints((await user.lossPoints()) + 1);
    } finally {
      command.child.kill('SIGINT');
      await command.catch(() => undefined);
    }
    await user.status('Stopped');
    const csv = String(await app.download(() => user.button('Save as CSV', user.chart('Loss')).click()));
    expect(csv.match(/^first: loss,/gm)).toHaveLength(4);
    expect(csv).toContain('second: loss,');
  });
});
