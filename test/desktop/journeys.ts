/** The tests that hold however the app is reached. */
import { join } from 'node:path';
import { afterEach, expect, it } from 'vitest';
import { range } from '../../engine/core/numbers.js';
import { findImages, readRegularizer } from '../../engine/index.js';
import { dicomImage, put } from '../support/dicom-images.js';
import { scratchFolder } from '../support/folders.js';
import { dataPath, hasData } from '../support/needs.js';
import { stepsOf, userOf } from './user.js';

export const withData = it.skipIf(!hasData());

/** The app of the test in hand, and its user. */
export let app, user;

/** Starts the app with a home folder of its own, and returns that. */
export async function launch(how, home = scratchFolder()) {
  app = await how(home);
  user = userOf(app);
  return home;
}

afterEach(async () => {
  const { errors = [] } = app ?? {};
  await app?.quit();
  app = undefined;
  expect(errors).toEqual([]);
});

export function testJourneys(how) {
  withData('trains on Mayo DICOM, pauses, resumes, exports, and reconstructs another patient', async () => {
    const home = await launch(how);
    const run = join(home, 'tomaid-runs/mayo');
    await user.open('Open folder…', dataPath('mayo/L096'));
    await user.see('200 views × 400 bins');
    await user.open('Open folder…', dataPath('mayo/L143'));
    await user.see('1 patient, 11 slices');
    await user.startTraining('mayo');

    await user.reachStep(1);
    await user.lossPoints((await user.lossPoints()) + 1);
    await user.see('estimated');
    await user.see(/Validation slice, step \d/);
    await user.click('Pause');
    await user.status('Paused');
    const paused = stepsOf(run);
    const drawn = stepsOf(run, ['warmup', 'start', 'step']).length;
    expect(await user.lossPoints(drawn)).toBe(drawn);
    await user.click('Resume');
    await user.reachStep(paused.length + 2);
    await user.click('Stop');
    await user.status('Stopped');
    const losses = stepsOf(run).map(({ loss }) => loss);

    const csv = await app.download(() => user.button('Save as CSV', user.chart('Loss')).click());
    const rows = String(csv)
      .match(/^mayo: loss,.*/gm)
      .slice(1);
    expect(rows.map((row) => Number(row.split(',')[2]))).toEqual(losses);
    const png = await app.download(() => user.button('Save as PNG', user.chart('Loss')).click());
    expect([png.toString('latin1', 1, 4), png.readUInt32BE(16)]).toEqual(['PNG', 1920]);

    await user.open('Export…', join(home, 'mine.safetensors'));
    await user.see(/Saved .*mine.safetensors/);
    expect((await readRegularizer(join(home, 'mine.safetensors'))).outcome.loss).toBeLessThan(losses[0]);

    await user.go('Regularizers');
    await user.open('Import…', join(home, 'mine.safetensors'));
    await app.page.getByRole('heading', { name: 'mine' }).waitFor();
    await user.click('Reconstruct with it');
    await user.open('Open folder…', dataPath('mayo/L192/full_3mm'));
    await user.see('4 / 7');
    await app.page.getByLabel('Series').getByText('L192').waitFor({ state: 'attached' });
    await user.fill('Image size', 64);
    expect(await user.psnr('mine')).toBeGreaterThan((await user.psnr('FBP')) + 0.5);

    await user.click('Export…');
    await app.page.getByLabel('Format', { exact: true }).selectOption('tiff');
    await user.open('Save as…', join(home, 'result.tif'));
    await user.see(/Saved .*result.tif/);
    expect((await findImages([join(home, 'result.tif')])).series).toMatchObject([{ slices: 7, rows: 64 }]);
  });

  withData('loses no step to a reload, a killed engine or a quit, and offers to resume', async () => {
    const home = await launch(how);
    const run = join(home, 'tomaid-runs/tough');
    await user.open('Open folder…', dataPath('mayo/L096'));
    await user.startTraining('tough', { size: 96 });
    await user.reachStep(2);

    const engine = await app.trainingProcess();
    await app.page.reload();
    await user.status('Training');
    expect(await app.trainingProcess()).toBe(engine);

    process.kill(engine, 'SIGKILL');
    await user.status('Interrupted');
    await user.see('The engine stopped unexpectedly');
    const beforeKill = stepsOf(run);
    await user.click('Resume');
    await user.reachStep(beforeKill.length + 1);

    const second = await app.trainingProcess();
    await app.quit();
    expect(() => process.kill(second, 0)).toThrow('ESRCH');
    const beforeQuit = stepsOf(run);
    await launch(how, home);
    await user.see(/“tough” was (paused|interrupted) after/);
    await user.click('Resume');
    await user.reachStep(beforeQuit.length + 1);

    // A step that is taken again has a later time, so equal lines were kept.
    const steps = stepsOf(run);
    expect(steps.map(({ step }) => step - 1)).toEqual(range(steps.length));
    for (const earlier of [beforeKill, beforeQuit])
      expect(steps.slice(0, earlier.length - 1)).toEqual(earlier.slice(0, -1));
  });

  it("keeps a patient's name as text, on the screen and in CSV", async () => {
    const home = await launch(how);
    const names = ['<img src=x onerror=alert(1)>', '=1+1'];
    const pixels = Int16Array.from(range(32 * 32));
    for (const [index, name] of names.entries()) {
      const image = dicomImage({ name, id: 'Anonymous', series: `1.2.${index}`, rows: 32, columns: 32, pixels });
      put(join(home, 'data', `${index}.dcm`), image);
    }
    await user.open('Open folder…', join(home, 'data'));
    const table = app.page.getByRole('table', { name: 'Patients and series' });
    for (const name of names) await table.getByText(name, { exact: true }).waitFor();
    await table.getByText(names[0]).hover();
    expect(await app.page.getByRole('tooltip').textContent()).toBe(names[0]);
    expect(await app.page.locator('img[onerror]').count()).toBe(0);
    const csv = String(await app.download(() => user.click('Save the table as CSV')));
    expect(csv).toContain(`\r\n${names[0]},`);
    expect(csv).toContain("\r\n'=1+1,");
  });
}
