/** The regularizer that is offered for a scan, and training on a scan with no true images. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parallelGeometry } from '../../engine/core/geometry.js';
import { range } from '../../engine/core/numbers.js';
import { Random } from '../../engine/core/random.js';
import { joinStacks } from '../../engine/core/stack.js';
import { drawnObject } from '../../engine/drawing/objects.js';
import { loadRegularizer } from '../../engine/index.js';
import { applyForward, createForward } from '../../engine/operators/forward.js';
import { createScanFile } from '../../engine/scans/scan-file.js';
import { writeRegularizer } from '../../engine/storage/regularizer-file.js';
import { cpu, normals, scopeOn } from '../support/backends.js';
import { scratchFolder } from '../support/folders.js';
import { expectAccessible, hasChromium, home, newPatient, page, useTabs, user } from './tabs.js';

const side = 32;
const geometry = parallelGeometry(side, side, 32, 46);
const forward = createForward(scopeOn(cpu), geometry);

/** Noisy views of a porous object, with no truth. */
async function newScan(name, slices = 8) {
  const images = joinStacks(range(slices).map((slice) => drawnObject(side, new Random(1, slice), ['pores'])(0)));
  const clean = applyForward(cpu, forward, images);
  const noise = normals(clean.data.length, new Random(2), 0.5);
  const path = join(scratchFolder(), `${name}.npz`);
  const writer = await createScanFile(path, { slices, rows: side, columns: side, geometry });
  await writer.append({ ...clean, data: clean.data.map((value, ray) => value + noise[ray]) });
  await writer.finish();
  return path;
}

/** A few steps improve on random filters, however good the built-in ones become. */
async function addPoorRegularizer(name) {
  const foe = await loadRegularizer('foe');
  const K = { ...foe.parameters.K, data: normals(foe.parameters.K.data.length, new Random(3), 0.02) };
  await writeRegularizer(join(home, `.tomaid/regularizers/${name}.safetensors`), { ...foe, parameters: { K } });
}

async function openScan(path) {
  await user.go('Reconstruct');
  await user.open('Open files…', path);
  await user.picture('FBP');
}

const ticked = () =>
  page
    .getByRole('region', { name: 'Regularizers' })
    .getByRole('checkbox', { checked: true })
    .evaluateAll((boxes) => boxes.map((box) => box.ariaLabel));
const expectCommand = (part) =>
  expect.poll(() => user.field('Command line').inputValue(), { timeout: 30_000 }).toContain(part);
const dialog = () => page.getByRole('dialog', { name: 'Train on this scan' });
const seeTime = () =>
  dialog()
    .locator('[aria-busy=false]')
    .getByText(/a minute or less|roughly/)
    .waitFor();

/** From the button to the plan, with so many steps on windows and none on whole slices. */
async function planTraining(windowSteps) {
  await user.click('Train on this scan…');
  await dialog().getByText('All options').click();
  await user.fill('Steps on windows', windowSteps);
  await user.fill('Steps', 0);
  await seeTime();
}

describe.skipIf(!hasChromium)("the user's own scan", () => {
  useTabs();

  it('is offered the regularizer for what it shows, which the user can overrule', async () => {
    await openScan(await newScan('single', 1));
    await user.see('materials is offered first, because nothing says that this is a patient.');
    expect(await ticked()).toEqual(['materials']);
    await user.click('Train on this scan…');
    await dialog().getByText('This scan has one slice').waitFor();
    expect(await user.button('Start training').isDisabled()).toBe(true);
    await page.keyboard.press('Escape');

    await user.field('What it shows').selectOption('patients');
    await user.see('guided is offered first, because you say that this shows patients.');
    expect(await ticked()).toEqual(['guided']);
    await user.click('Export…');
    await expectCommand('--subject patients');
    await page.keyboard.press('Escape');

    await user.field('What it shows').selectOption('materials');
    await user.open('Open folder…', newPatient());
    await user.see('guided is offered first, because these are medical images.');
    expect(await ticked()).toEqual(['guided']);
    expect(await user.button('Train on this scan…').getAttribute('aria-description')).toContain('only simulated');

    await user.go('Regularizers');
    await page.getByRole('button', { name: /^guided For patients/ }).waitFor();
    await page.getByRole('button', { name: /^materials For materials/ }).click();
    await user.see(/Learned from\s*materials/);
  });

  it('is trained on, and the result stands beside its start and is reported without a truth', async () => {
    await addPoorRegularizer('poor');
    await openScan(await newScan('foam', 16));
    await user.compare('poor');
    await user.fill('Views to keep', 30);
    await user.pane('FBP').hover();
    await page.mouse.wheel(0, 100);
    await user.see(/(8|10) \/ 16/);
    const slice = await page.getByText(/\d+ \/ 16/).textContent();
    await planTraining(48);
    await expectAccessible();
    await user.click('Start training');

    await user.see(/“foam-trained” predicts the left-out views with [\d.]+% less misfit than poor/);
    await user.picture('foam-trained');
    await user.picture('poor');
    const [old, trained] = await Promise.all(['poor', 'foam-trained'].map((title) => user.pane(title).boundingBox()));
    expect([trained.y, trained.x > old.x]).toEqual([old.y, true]);
    await user.see(slice);
    const { options } = JSON.parse(readFileSync(join(home, 'tomaid-runs/foam-trained/config.json'), 'utf8'));
    expect(options).toMatchObject({ target: 'views', model: 'foe', keepViews: 30, subject: 'materials' });

    await user.click('Show in Train');
    await user.see('Windows, 48 of 48');
    await user.chart('Fall of the misfit (%)').locator('canvas').waitFor();
    expect(await page.locator('dd[data-name="Fall of the misfit"]').textContent()).toMatch(/^[\d.]+%$/);
    await user.click('All');
    await user.picture('Start');
    expect(await page.getByRole('main').innerText()).not.toMatch(/PSNR|dB|Truth|Difference|crops/i);
    await expectAccessible();
    await user.go('Start');
    await user.see(/^[\d.]+% less misfit$/);
    await user.go('Regularizers');
    await page.getByRole('button', { name: /^foam-trained/ }).click();
    await user.see(/Fall of the misfit\s*[\d.]+%/);
  });

  it('shows the traces of a training that the keyboard starts and stops, and says when one keeps its start', async () => {
    await openScan(await newScan('stopped'));
    await user.tabTo(user.button('Train on this scan…'), 'Shift+Tab');
    await page.keyboard.press('Enter');
    await expectCommand('--target views --model guided --start materials');
    await seeTime();
    await user.tabTo(user.button('Start training'));
    await page.keyboard.press('Enter');
    await user.lossPoints();
    await expectAccessible();
    await page.keyboard.press('Enter');
    await user.see(/Stopped early|stopped before it showed a gain/);
    await user.compare('materials');

    await planTraining(0);
    await user.click('Start training');
    await user.see('show no gain, so the run kept its start. Go on using materials.');
    expect(await ticked()).toEqual(['materials']);
    await user.click('Show in Train');
    await user.field('Overlay a run').selectOption({ label: 'stopped-trained' });
    const table = page.getByRole('table', { name: 'How the runs differ' });
    await table.getByText('no gain').first().waitFor();
    await table.getByText('Steps on windows').waitFor();
  });

  it('can be trained against its views from the form for a new run', async () => {
    await user.go('Data');
    await user.click('Measured scans');
    await user.open('Open files…', await newScan('listed'));
    await user.click('Set up training');
    await user.field('Learn against').selectOption('views');
    await user.see('6 slices of 32 × 32');
    await user.field('Start from').waitFor();
    await user.click('Command line…');
    await expectCommand('--target views');
  });
});
