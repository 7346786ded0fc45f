/** What a user does and sees, in the words on the screen. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export function userOf({ page, choose }) {
  const button = (name, within = page) => within.getByRole('button', { name, exact: true }).first();
  const user = {
    button,
    click: (name) => button(name).click(),
    go: (view) => page.getByRole('navigation').getByRole('button', { name: view }).click(),
    fill: (label, value) => page.getByLabel(label, { exact: true }).fill(String(value)),
    open: (name, path) => choose(path, () => user.click(name)),
    see: (text) => page.getByText(text).first().waitFor(),
    pane: (title) => page.getByRole('figure', { name: title, exact: true }),
    chart: (title) => page.getByRole('region', { name: title }),
    status: (label) => page.getByLabel('Status', { exact: true }).getByText(label).waitFor(),
    /** Waits until the chart of the loss has at least so many points, and returns how many. */
    async lossPoints(least = 1) {
      const points = await page.waitForFunction((least) => {
        const drawn = Number(document.querySelector('[aria-label=Loss] canvas')?.getAttribute('data-points'));
        return drawn >= least && drawn;
      }, least);
      return points.jsonValue();
    },
    reachStep: (step) =>
      page.waitForFunction((step) => Number(document.querySelector('dd[data-name=Step]')?.textContent) >= step, step),
    /** Waits for a method's PSNR in the table of scores. */
    async psnr(method) {
      const row = page.getByRole('table', { name: 'Scores' }).getByRole('row').filter({ hasText: method });
      return parseFloat(await row.getByText(/ dB$/).first().textContent());
    },
    field: (label) => page.getByLabel(label, { exact: true }),
    /** Waits until a pane has its final picture. */
    picture: (title) => user.pane(title).and(page.locator('[aria-busy=false]')).locator(':scope > svg').waitFor(),
    /** Compares these regularizers and no others. */
    async compare(...names) {
      const choice = page.getByRole('region', { name: 'Regularizers' });
      // The regularizer that is offered gets its tick once the scan has been read.
      await choice.getByText('is offered first').waitFor();
      for (const name of names) await choice.getByLabel(name, { exact: true }).check();
      await choice.getByRole('checkbox').first().waitFor();
      for (const box of await choice.getByRole('checkbox').all())
        if (!names.includes(await box.getAttribute('aria-label'))) await box.uncheck();
    },
    /** Between two places that are given in pixels from the middle of a pane. */
    async drag(title, from, to) {
      const { x, y, width, height } = await user.pane(title).boundingBox();
      await page.mouse.move(x + width / 2 + from[0], y + height / 2 + from[1]);
      await page.mouse.down();
      // As a hand does, it gives the page time to answer on the way.
      for (const part of [0.5, 1]) {
        const [across, down] = from.map((start, axis) => start + part * (to[axis] - start));
        await page.mouse.move(x + width / 2 + across, y + height / 2 + down);
        await page.evaluate(
          () => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))),
        );
      }
      await page.mouse.up();
    },
    /** Presses Tab until the focus is on `target`, and returns how often. */
    async tabTo(target, key = 'Tab') {
      await target.waitFor();
      for (let presses = 0; presses < 80; presses++) {
        if (await target.evaluate((element) => element === document.activeElement)) return presses;
        await page.keyboard.press(key);
      }
      throw new Error('The keyboard does not reach it.');
    },
    /** From the Data view. The run is long, so that a test decides when it ends. */
    async startTraining(name, { size = 64, slices = 4, steps = 500, model = 'Fields of Experts' } = {}) {
      await user.fill('Image size', size);
      await user.click('Set up training');
      await page.getByRole('radio', { name: new RegExp(`^${model}`) }).check();
      await user.fill('Training slices', slices);
      await user.fill('Steps', steps);
      await user.fill('Name', name);
      await user.see(`${slices} slices of ${size} × ${size}`);
      await user.click('Start training');
    },
  };
  return user;
}

export function stepsOf(run, types = ['step']) {
  const lines = readFileSync(join(run, 'trace.jsonl'), 'utf8').split('\n').slice(0, -1);
  return lines.map((line) => JSON.parse(line)).filter(({ type }) => types.includes(type));
}
