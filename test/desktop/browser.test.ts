import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { readRun, train } from '../../engine/index.js';
import { writeDemoData } from '../../engine/jobs/demo.js';
import { available } from '../support/needs.js';
import { chromiumPath, launchBrowser, root } from './drivers.js';
import { app, launch, testJourneys, user } from './journeys.js';

const hasChromium = available('Chromium (on the PATH, or set TOMAID_CHROMIUM)', Boolean(chromiumPath));

describe.skipIf(!hasChromium)('tomaid serve in Chromium', () => {
  testJourneys(launchBrowser);

  it('runs the demo without files, and lets the user window and weigh its result', async () => {
    await launch(launchBrowser);
    await user.click('Try the demo');
    await user.status('Finished');
    await user.click('Reconstruct with it');
    const trained = await user.psnr('demo');
    expect(trained).toBeGreaterThan((await user.psnr('FBP')) + 2);

    await user.field('Window preset').selectOption('unit');
    await user.drag('Truth', [0, 0], [-60, 0]);
    expect([await user.field('Window width').inputValue(), await user.field('Window level').inputValue()]).toEqual([
      '0.741',
      '0.5',
    ]);
    expect(await user.pane('FBP').textContent()).toMatch(/row \d+, column \d+/);

    const weight = app.page.getByRole('group', { name: 'Weight of demo' }).getByLabel('Weight', { exact: true });
    await weight.fill('0.02');
    await weight.press('Enter');
    await user.see('by hand');
    expect(await user.psnr('demo')).toBeLessThan(trained - 1);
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
