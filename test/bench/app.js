/**
 * How quickly the window answers: during a 512² training, and with 100,000 steps in its charts. With a SCAN that needs no
 * answers, such as the tooth, also how soon its first regularized picture appears.
 *   node test/bench/app.js IMAGES [SCAN]
 * It packages the built app and drives it in Electron (see docs/app.md for where that is looked for), or else in Chromium.
 */
import { appendFileSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { build } from 'esbuild';

const root = join(import.meta.dirname, '../..');
const [images, scan] = process.argv.slice(2).map((path) => resolve(path));

const outdir = join(root, '.cache/bench');
await build({ entryPoints: ['drivers', 'user'].map((name) => join(root, `test/desktop/${name}.ts`)), outdir });
const drivers = await import(pathToFileURL(join(outdir, 'drivers.js')));
const { userOf } = await import(pathToFileURL(join(outdir, 'user.js')));

const home = mkdtempSync(join(tmpdir(), 'tomaid-bench-'));
const run = join(home, 'tomaid-runs/bench');
const program = drivers.electronFolder && drivers.packageApp(join(home, 'release'));
const display = program && (await drivers.openDisplay());
const app = await (program ? drivers.launchDesktop(home, program, display.name) : drivers.launchBrowser(home));
const user = userOf(app);

/** Milliseconds from a click to the frame that shows all of its effect, the redrawn charts included. */
async function answerTo(name) {
  return user.button(name).evaluate(async (button) => {
    const start = performance.now();
    button.click();
    const turn = (wait) => new Promise((resolve) => globalThis[wait](resolve));
    do await turn('setTimeout');
    while (globalThis.document.querySelector('.plot[aria-busy=true]'));
    for (const wait of ['requestAnimationFrame', 'setTimeout']) await turn(wait);
    return performance.now() - start;
  });
}

/** Clicks through `names` for a while, and reports the answers, and how late the page's timers ever were. */
async function report(what, names, seconds, between = () => undefined) {
  await app.page.evaluate(() => {
    let last = performance.now();
    globalThis.longestStall = 0;
    clearInterval(globalThis.watchdog);
    globalThis.watchdog = setInterval(() => {
      globalThis.longestStall = Math.max(globalThis.longestStall, performance.now() - last - 10);
      last = performance.now();
    }, 10);
  });
  const times = [];
  for (const end = Date.now() + 1000 * seconds; Date.now() < end; await setTimeout(250)) {
    between();
    times.push(await answerTo(names[times.length % names.length]));
  }
  const [median, worst] = [0.5, 1].map((share) => times.toSorted((a, b) => a - b)[Math.ceil(share * times.length) - 1]);
  const stall = await app.page.evaluate(() => globalThis.longestStall);
  const figures = [median, worst, stall].map((value) => `${value.toFixed(0)} ms`);
  console.log(
    `${what}: ${times.length} clicks, median ${figures[0]}, worst ${figures[1]}; longest stall ${figures[2]}`,
  );
}

function stepLine(step) {
  const wave = 1.5 + Math.sin(step);
  const numbers = { loss: 1000 / Math.sqrt(step) + wave, alpha: wave, epsilon: wave / step, delta: 3 / step };
  const rest = { gradientNorm: wave, lower: 0, upper: 0, modulus: 1, certified: false };
  return `${JSON.stringify({ type: 'step', step, budget: 90 * step, seconds: 2 * step, ...numbers, ...rest })}\n`;
}

/** From ticking a regularizer, with the scan's FBP on the screen, to its first picture and to its final one. */
async function timePictures(name) {
  await user.compare();
  await user.picture('FBP');
  const [first, final] = await user.field(name).evaluate(async (box, name) => {
    const start = performance.now();
    const until = async (selector) => {
      while (!globalThis.document.querySelector(selector))
        await new Promise((resolve) => globalThis.setTimeout(resolve, 10));
      return (performance.now() - start) / 1000;
    };
    box.click();
    const pane = `figure[aria-label="${name}"]`;
    return [await until(`${pane} > svg`), await until(`${pane}[aria-busy=false] > svg`)];
  }, name);
  console.log(
    `${name}: first picture after ${first.toFixed(2)} s, final after ${final.toFixed(2)} s, ratio ${(first / final).toFixed(2)}`,
  );
}

try {
  app.page.setDefaultTimeout(600_000);
  if (scan) {
    await user.open('Open files…', scan);
    for (const name of ['foe', 'guided']) await timePictures(name);
    await user.compare();
    await user.go('Start');
  }
  await user.open('Open folder…', images);
  await user.startTraining('bench', { size: 512, slices: 25 });
  await user.lossPoints();
  await report('While training', ['Budget', 'Truth', 'Step', 'Result'], 20);

  const asked = performance.now();
  await user.click('Stop');
  while (await app.trainingProcess()) await setTimeout(10);
  console.log(`Stop: the engine's process was gone after ${(performance.now() - asked).toFixed(0)} ms`);

  let steps = 100_000;
  const trace = join(run, 'trace.jsonl');
  writeFileSync(trace, Array.from({ length: steps }, (_, index) => stepLine(index + 1)).join(''));
  await user.lossPoints(steps);
  await setTimeout(1000);
  await report('With 100,000 steps, and growing', ['Budget', 'Time', 'Step'], 8, () =>
    appendFileSync(trace, stepLine(++steps)),
  );
} finally {
  await app.quit();
  display?.close();
  rmSync(home, { recursive: true, force: true });
}
