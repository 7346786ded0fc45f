/** The app must not mislead, and must not lose work. */
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean } from '../../engine/core/numbers.js';
import { findImages } from '../../engine/index.js';
import { put } from '../support/dicom-images.js';
import { scratchFolder } from '../support/folders.js';
import { writePatient } from '../support/phantom-files.js';
import { root } from './drivers.js';
import {
  hasChromium,
  home,
  newPatient,
  newSinogram,
  page,
  reconstructPatient,
  useTabs,
  user,
  watchFor,
} from './tabs.js';

const patients = () => page.getByRole('table', { name: 'Patients and series' });

describe.skipIf(!hasChromium)('no surprises', () => {
  useTabs();

  describe('settings belong to their data', () => {
    it('keeps the demo away from what is open', async () => {
      await user.open('Open folder…', newPatient());
      await user.fill('Image size', 32);
      await user.go('Start');
      await user.click('Try the demo');
      await user.click('Stop');
      await user.go('Data');
      expect(await patients().textContent()).toMatch(/L001/);
      expect(await patients().textContent()).not.toMatch(/phantom/);
      expect(await Promise.all(['Image size', 'Views'].map((label) => user.field(label).inputValue()))).toEqual([
        '32',
        '',
      ]);
    });

    it('opens other images in Reconstruct without the size of those in Data', async () => {
      await user.open('Open folder…', newPatient());
      await user.fill('Image size', 32);
      await reconstructPatient();
      expect(await user.field('Image size').inputValue()).toBe('');
      expect(await user.field('Image size').getAttribute('placeholder')).toBe('64');
    });

    it('folds no setting away, and forgets them with the last row', async () => {
      const patient = newPatient();
      await user.open('Open folder…', patient);
      const fold = page.getByText(/All options|Advanced/);
      await fold.click();
      await user.fill('Seed', 7);
      await fold.click();
      await expect.poll(() => user.field('Seed').isVisible()).toBe(true);
      await user.click('Remove this row');
      await user.open('Open folder…', patient);
      await user.picture('FBP');
      expect(await user.field('Seed').count()).toBe(0);
    });

    it('refuses to train on Hounsfield units as if they lay in [0, 1]', async () => {
      await user.open('Open folder…', newPatient());
      await page.getByText(/All options|Advanced/).click();
      await page
        .getByLabel(/^Scale/)
        .and(page.locator('select'))
        .selectOption('none');
      await user.click('Set up training');
      await page.locator('[aria-label="What to expect"][aria-busy=false]').waitFor();
      expect(await user.button('Start training').isEnabled()).toBe(false);
      expect(await page.getByRole('alert').textContent()).toContain('“Scale values”');
    });
  });

  describe('exports are true', () => {
    it('lays a DICOM of resized slices on its source, in HU and with its patient, as the dialog says', async () => {
      const patient = await reconstructPatient('foe');
      await page
        .getByText(/All options|Geometry and noise/)
        .first()
        .click();
      await user.fill('Image size', 32);
      await user.click('Export…');
      await user.field('Format').selectOption('dicom');
      const out = join(scratchFolder(), 'out');
      const promised = await watchFor(() =>
        /4 slices of 32 × 32.*Hounsfield.*8 × 8 mm.*−40 to −10 mm.*L001_FD_3/s.test(
          document.querySelector('dialog')?.textContent,
        ),
      );
      await user.open('Save as…', out);
      await user.see(/Saved .*out/);

      const [[source], [written]] = [(await findImages([patient])).series, (await findImages([out])).series];
      expect(written.placement.pixelSpacing).toEqual([8, 8]);
      expect(written.placement.positions).toEqual([-40, -30, -20, -10].map((z) => [-124, -98, z]));
      expect(written.study.patientName).toBe('L001_FD_3');
      const [before, after] = await Promise.all(
        [source, written].map(async (each) => mean([...(await each.read(2, 1)).data])),
      );
      expect(Math.abs(after - before)).toBeLessThan(15);
      expect(await promised()).toBe(true);
    });

    it('gives a command line that writes the same bits', async () => {
      await reconstructPatient('foe');
      await user.click('Export…');
      await user.field('Slices').selectOption({ index: 1 });
      await expect.poll(() => user.field('Command line').inputValue(), { timeout: 30_000 }).toContain('--slices');
      const command = await user.field('Command line').inputValue();
      await user.click('Copy');
      await user.see('Copied');
      const out = join(scratchFolder(), 'out.npy');
      await user.open('Save as…', out);
      await user.see(/Saved .*out.npy/);

      mkdirSync(join(home, 'tomaid-runs'), { recursive: true });
      const tomaid = `tomaid() { "$NODE" "$CLI" "$@"; }`;
      const env = { ...process.env, NODE: process.execPath, CLI: join(root, 'dist/main/cli/main.js') };
      execFileSync('sh', ['-ec', `${tomaid}\n${command}`], { env, stdio: 'pipe' });
      expect(readFileSync(join(home, 'tomaid-runs/patient-foe.npy')).equals(readFileSync(out))).toBe(true);
    });
  });

  describe('pictures are current', () => {
    it('gives FBP one score, in its pane and in its row', async () => {
      await reconstructPatient();
      const before = await user.psnr('FBP');
      await user.field('Keep x ≥ 0').check();
      await expect.poll(() => user.psnr('FBP'), { timeout: 30_000 }).toBeGreaterThan(before);
      await user.picture('FBP');
      expect(await user.pane('FBP').textContent()).toContain(`${(await user.psnr('FBP')).toFixed(2)} dB`);
    });

    it('shows no difference while one of its two pictures is recomputed', async () => {
      await reconstructPatient('foe');
      const mixed = await watchFor(
        () =>
          document.querySelector('figure[aria-label=foe][aria-busy=true]') &&
          document.querySelector('figure[aria-label^="foe −"] > svg'),
      );
      const before = await user.psnr('foe');
      await user.field('Keep x ≥ 0').check();
      await expect.poll(() => user.psnr('foe'), { timeout: 30_000 }).not.toBe(before);
      await user.picture('foe − Truth');
      expect(await mixed()).toBe(false);
    });
  });

  describe('no work is lost', () => {
    it('keeps the scan and its results through a wrong file, and goes back to them from another', async () => {
      await reconstructPatient('foe');
      const score = await user.psnr('foe');
      const recomputed = await watchFor(() => document.querySelector('figure[aria-label=foe][aria-busy=true]'));
      await user.open('Open files…', put(join(scratchFolder(), 'notes.txt'), 'not a scan'));
      await page.getByRole('alert').waitFor();
      expect(await user.pane('foe').count()).toBe(1);
      expect(await recomputed()).toBe(false);

      await user.open('Open files…', newSinogram());
      await user.click('Back to patient');
      expect(await user.psnr('foe')).toBe(score);
    });

    it.each(['Start', 'Data'])('asks in %s whether a bare array is a sinogram', async (view) => {
      await user.go(view);
      await user.open('Open files…', newSinogram());
      const question = page.getByRole('dialog', { name: 'Measurements or images?' });
      await question.or(patients()).waitFor();
      expect(await patients().count()).toBe(0);
      await user.click('A sinogram or projections, to reconstruct');
      await user.see('120 views × 64 bins');
    });

    it('does not tick a quarter dose as ground truth', async () => {
      await user.open('Open folder…', writePatient(newPatient(), 'L001_QD_3', '1.2.4'));
      const tick = (dose) => patients().getByRole('row').filter({ hasText: dose }).getByRole('checkbox').isChecked();
      expect([await tick('full dose'), await tick('quarter dose')]).toEqual([true, false]);
    });
  });

  describe('controls do what they show', () => {
    it('lays a line where it is drawn, also after a region', async () => {
      await reconstructPatient();
      await user.pane('Truth').click();
      await page.keyboard.press('r');
      await user.drag('Truth', [-20, -20], [20, 20]);
      await user.see('SD');
      await page.keyboard.press('l');
      await user.drag('Truth', [-50, 30], [50, 30]);
      const line = user.pane('Truth').locator('svg > line').first();
      const [y1, y2] = await Promise.all(['y1', 'y2'].map((end) => line.getAttribute(end)));
      expect(Math.abs(y1 - y2)).toBeLessThan(0.5);
    });

    it('shows all the digits of a small weight', async () => {
      await reconstructPatient('foe');
      await user.fill('Weight', 0.00976);
      await user.field('Weight').hover();
      expect(await user.field('Weight').evaluate((field) => field.scrollWidth - field.clientWidth)).toBe(0);
    });

    it('speaks of no weight for FBP or a network', async () => {
      const spoken = await watchFor(() =>
        /FBP.*weight/s.test(document.querySelector('[aria-label=Scores] tbody tr')?.textContent),
      );
      await reconstructPatient();
      await user.compare('lpd');
      await user.pane('lpd').waitFor();
      expect([await spoken(), await page.getByRole('group', { name: 'Weight of lpd' }).count()]).toEqual([false, 0]);
    });

    it('opens a typed path on Enter', async () => {
      await user.click('Open folder…');
      await page.locator('dialog ul[aria-busy=false]').waitFor();
      await user.fill('Path', newPatient());
      await page.keyboard.press('Enter');
      await patients().waitFor();
    });

    it('puts the keyboard at a question', async () => {
      await user.go('Reconstruct');
      await user.open('Open files…', newSinogram());
      expect(await user.tabTo(page.locator('form').locator('input, button').first())).toBeLessThan(2);
    });

    it('keeps an error off the pictures, and in its own view', async () => {
      await reconstructPatient();
      await user.open('Open files…', put(join(scratchFolder(), 'damaged.safetensors'), 'damaged'));
      const error = await page.getByRole('alert').boundingBox();
      const scores = await page.getByRole('table', { name: 'Scores' }).boundingBox();
      const isClear = error.y >= scores.y + scores.height;
      await user.go('Start');
      await user.see('Try the demo');
      expect([isClear, await page.getByRole('alert').count()]).toEqual([true, 0]);
    });
  });
});
