/** Opening a scan, measuring, and what goes into a paper. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'fast-png';
import { describe, expect, it } from 'vitest';
import { range } from '../../engine/core/numbers.js';
import { encodePng } from '../../engine/formats/pictures/encode-png.js';
import { train } from '../../engine/index.js';
import { put } from '../support/dicom-images.js';
import { scratchFolder } from '../support/folders.js';
import { root } from './drivers.js';
import {
  expectAccessible,
  hasChromium,
  newPatient,
  newSinogram,
  page,
  reconstructPatient,
  tab,
  useTabs,
  user,
  watchFor,
} from './tabs.js';

async function expectNoDefault() {
  for (const fold of await page.getByText('All options').all()) await fold.click();
  const shown = await page
    .locator('input, select')
    .evaluateAll((fields) => fields.map((field) => field.placeholder ?? field.textContent));
  expect(shown.filter((text) => /default/i.test(text))).toEqual([]);
}

async function openSinogram(path) {
  await user.go('Reconstruct');
  await user.open('Open files…', path);
}

const centre = async () => Number(await user.field('Centre of rotation').getAttribute('placeholder'));
const drawn = (title) =>
  user
    .pane(title)
    .locator('canvas')
    .evaluate((canvas) => canvas.toDataURL());
const csvOf = async (button) =>
  String(await tab.download(() => user.click(button)))
    .trim()
    .split('\r\n')
    .map((line) => line.split(','));

describe.skipIf(!hasChromium)('the instruments', () => {
  useTabs();

  it('shows a picture while it asks, and keeps the answers for the file and for the next', async () => {
    const [first, answers] = [newSinogram(), join(scratchFolder(), 'answers.json')];
    await openSinogram(first);
    await user.picture('FBP');
    expect(await page.locator('form label:has(:checked)').allInnerTexts()).toEqual([
      'Each row is one view',
      'A full turn, 360°',
      'Raw intensities: air is brightest',
    ]);
    await expectAccessible();
    const guessed = await drawn('FBP');
    await user.field('Half a turn, 180°').check();
    await expect.poll(async () => (await drawn('FBP')) === guessed, { timeout: 30_000 }).toBe(false);
    await user.field('A full turn, 360°').check();
    await user.click('Use these answers');
    expect(await centre()).toBeCloseTo(34.5, 0);
    await user.open('Save the answers…', answers);
    await user.see(/Saved .*answers.json/);

    await openSinogram(newSinogram());
    await page.locator('form').waitFor();
    await user.picture('FBP');
    await user.open('Use saved answers…', answers);
    expect(await user.field('Arc in degrees').and(page.locator('aside input')).inputValue()).toBe('360');

    await openSinogram(first);
    await user.see('Read with your earlier answers for this file.');
    await expectNoDefault();
    expect(await user.field('Water μ (1/mm)').count()).toBe(0);
  });

  it('shows a step before and after, tries centres, and keeps the fitted weight when the centre moves', async () => {
    await openSinogram(newSinogram({ gains: { 22: 0 } }));
    await user.click('Use these answers');
    await user.compare('foe');
    await user.picture('foe');
    await expectAccessible();

    await user.click('All 8 steps');
    await user.click('Rings: before and after');
    await user.picture('Before − After');
    await user.click('Done');
    const mended = await drawn('FBP');
    expect(await page.getByRole('region', { name: 'Preparation' }).textContent()).toMatch(
      /Dead bins are filled[^.]*22/,
    );

    const weight = await user.field('Weight').inputValue();
    const fittedAgain = await watchFor(() => /Fitting the weight/.test(document.body.textContent));
    const found = await centre();
    await user.click('Try centres side by side');
    await page.getByRole('figure').last().getByRole('button', { name: 'Use this centre' }).click();
    await expect.poll(centre, { timeout: 30_000 }).toBeCloseTo(found + 4, 0);
    await user.picture('foe');
    expect([await user.field('Weight').inputValue(), await fittedAgain(), (await drawn('FBP')) === mended]).toEqual([
      weight,
      false,
      false,
    ]);

    await user.button('Off', page.getByRole('group', { name: 'Dead bins' })).click();
    await expect
      .poll(() => page.getByRole('region', { name: 'Preparation' }).textContent(), { timeout: 30_000 })
      .not.toMatch(/Dead bins are filled/);
  });

  it('measures in HU and millimetres, cuts across a stack, and saves a figure', async () => {
    await reconstructPatient('foe');
    await user.fill('Window width', 400);
    await user.fill('Window level', 50);
    await page.keyboard.press('Enter');
    await user.pane('foe').getByLabel('Colour bar from −150 to 250 HU').waitFor();
    await user
      .pane('foe')
      .getByLabel(/^Scale bar of \d+ mm/)
      .waitFor();

    await user.click('Histogram');
    await user.click('Measure a region');
    await user.drag('Truth', [-10, -10], [10, 10]);
    await page.getByRole('region', { name: 'Regions' }).waitFor();
    const { width, height } = await user.pane('Truth').boundingBox();
    const [corner, nearCorner] = [0.49, 0.43].map((share) =>
      [-1, -1].map((sign) => sign * share * Math.min(width, height)),
    );
    await user.drag('Truth', corner, nearCorner);
    const [, ...rows] = await csvOf('Save the regions as CSV');
    const [background, air] = rows
      .filter((row) => row[1] === 'Truth')
      .map(([, , mean, sd, unit, cnr, pixels, area]) => ({
        mean: +mean,
        sd: +sd,
        unit,
        cnr: +cnr,
        area: area / pixels,
      }));
    expect([rows.length, air.unit, air.area, Math.round(air.mean)]).toEqual([6, 'HU', 16, -1000]);
    expect(air.cnr).toBeCloseTo((background.mean - air.mean) / background.sd, 3);
    await user.click('Line profile');
    await user.drag('Truth', [-30, 0], [30, 0]);
    await user.field('Line profile (HU) against Millimetres along the line').waitFor();
    await expectAccessible();

    const figure = decode(await tab.download(() => user.click('Save the panes as a figure')));
    expect(figure.width * figure.height).toBeGreaterThan(4 * 512 ** 2);

    await user.field('Plane').selectOption('coronal');
    await user.picture('foe − Truth');
    await user.see('33 / 64');
    await user.click('Export…');
    await user.field('Command line').waitFor();
    await expectAccessible();
  });

  it('groups loose pictures by folder, and offers a guided model first', async () => {
    const folder = scratchFolder();
    for (const index of range(6)) {
      const data = Uint8Array.from(range(32 * 32), (pixel) => (pixel * (index + 1)) % 256);
      put(
        join(folder, index < 4 ? 'photos' : 'more', `${index}.png`),
        encodePng({ width: 32, height: 32, channels: 1, data }),
      );
    }
    await expectAccessible();
    await user.open('Open folder…', folder);
    await user.picture('FBP');
    const rows = page.getByRole('table', { name: 'Patients and series' }).locator('tbody tr');
    expect(await rows.allTextContents()).toEqual([
      expect.stringMatching(/more.*2 pictures/s),
      expect.stringMatching(/photos.*4 pictures/s),
    ]);
    await expectNoDefault();
    await expectAccessible();
    await user.click('Set up training');
    await user.see('2 slices of 32 × 32');
    expect(await page.locator('label:has([name=model]:checked)').textContent()).toMatch(/guided/i);
    await user.field('Hidden widths').waitFor();
    await expectNoDefault();
    await expectAccessible();
  });

  it('runs the model files that are listed in Settings, and no others', async () => {
    const folder = scratchFolder();
    const [mine, broken] = [
      put(join(folder, 'mine.js'), readFileSync(join(root, 'examples/grouped.js'))),
      put(join(folder, 'broken.js'), 'export default ('),
    ];
    await user.go('Settings');
    const list = page.getByRole('region', { name: 'Your own models' });
    for (const path of [broken, mine]) await user.open('Add a model file…', path);
    await list.getByText('grouped').waitFor();
    expect(await list.getByRole('listitem').filter({ hasText: broken }).getByRole('alert').textContent()).toContain(
      'syntax error',
    );
    await expectAccessible();

    await user.go('Data');
    await user.open('Open folder…', newPatient());
    await user.startTraining('own', { size: 32, slices: 2, steps: 1, model: 'grouped' });
    await user.status('Finished');
    await user.click('Reconstruct with it');
    await user.click('Use the images in Data');
    expect(await user.psnr('own')).toBeGreaterThan(await user.psnr('FBP'));
    await user.click('Export…');
    await expect.poll(() => user.field('Command line').inputValue(), { timeout: 30_000 }).toContain(`--model ${mine}`);
    await user.open('Save as…', join(folder, 'own.npy'));
    await user.see(/Saved .*own.npy/);

    await user.go('Settings');
    for (const path of [broken, mine]) await user.click(`Remove ${path}`);
    await list.and(page.locator('[aria-busy=false]:not(:has(li))')).waitFor();
    await user.go('Reconstruct');
    await user.field('Keep x ≥ 0').check();
    expect(await user.pane('own').getByRole('alert').textContent()).toContain('Settings');
  });

  it("tabulates how runs differ, shows a guided run's phases, and draws its Λ", async () => {
    const [sweep, images] = [scratchFolder(), [newPatient()]];
    const common = { images, size: 32, slices: 2, steps: 1, threads: 1 };
    await train({
      ...common,
      out: join(sweep, 'a-guided'),
      model: 'guided',
      hidden: '4',
      filters: 4,
      warmup: 1,
      cropSteps: 2,
    });
    await train({ ...common, out: join(sweep, 'b-plain'), filters: 4 });
    await user.open('Open a run or sweep…', sweep);
    await user.see('Crops, 2 of 2');
    const table = page.getByRole('table', { name: 'How the runs differ' });
    await table.getByText('foe').waitFor();
    const headings = await table.getByRole('columnheader').allTextContents();
    expect(['Model', 'Steps on crops', 'Filters'].map((label) => headings.includes(label))).toEqual([
      true,
      true,
      false,
    ]);
    await user.button('b-plain').hover();
    expect(await page.getByRole('tooltip').textContent()).toContain('Filters: 4');
    await expectAccessible();
    await user.click('Settings and command line');
    await expect
      .poll(() => user.field('Command line').inputValue(), { timeout: 30_000 })
      .toMatch(/^tomaid train .*--model guided/s);
    await page.keyboard.press('Escape');

    await user.click('Reconstruct with it');
    await user.open('Open folder…', images[0]);
    await user.picture('Λ of a-guided');
    await user.pane('Λ of a-guided').getByLabel('Colour bar from 0 to 2').waitFor();
    await user.go('Regularizers');
    await user.see('Trained for');
    await expectAccessible();
  });
});
