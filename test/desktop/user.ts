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
      page.waitForFunction((step) => Number(document.querySelector('dd[aria-label=Step]')?.textContent) >= step, step),
    /** Waits for a method's PSNR in the table of scores. */
    async psnr(method) {
      const row = page.getByRole('table', { name: 'Scores' }).getByRole('row').filter({ hasText: method });
      return parseFloat(await row.getByText(/ dB$/).first().textContent());
    },
    /** From the Data view. The run is long, so that a test decides when it ends. */
    async startTraining(name, { size = 64, slices = 4, steps = 500 } = {}) {
      await user.fill('Image size', size);
      await user.click('Set up training');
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
