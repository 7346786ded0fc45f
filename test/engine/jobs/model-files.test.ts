import { cpSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { PiggybackOracle } from '../../../engine/bilevel/piggyback-oracle.js';
import {
  checkModel,
  InputError,
  readRegularizer,
  readRun,
  train,
  useModelFiles,
  writeRegularizer,
} from '../../../engine/index.js';
import { createForward } from '../../../engine/operators/forward.js';
import { backends, relativeError, scopeOn } from '../../support/backends.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, root, smallScan, tomaid, writeStack } from '../../support/jobs.js';
import { tinyProblem } from '../../support/tiny-problems.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const example = (name) => join(root, 'examples', name);
const images = [at('images.npy')];
const base = { images, ...smallScan, slices: 2 };
const json = (args) => {
  const { status, stdout, stderr } = tomaid([...args, '--json']);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
};

/** A Fields of Experts written as its value alone, with some parts changed. */
function modelFile(name, parts = '', before = '') {
  const source = `import { convolve, defineModel, derivativeFilters, perChannel, psi, scaled, transposed } from 'tomaid';
${before}
export default defineModel({
  name: '${name}',
  shapes: ({ filters, filterSize }) => ({ K: [filters, 1, filterSize, filterSize] }),
  start: ({ K }, random) => derivativeFilters(K, random),
  value: (x, { K }, { w }) => psi(convolve(K, x), w),
  ...{ ${parts} },
});`;
  writeFileSync(at(`${name}.js`), source);
  return at(`${name}.js`);
}

beforeAll(() => writeStack(images[0], phantoms(3, 32, 1)));

it.each(backends)("on %s, FoE written as its value has the built-in one's hypergradient", async (_, backend) => {
  const scope = scopeOn(backend);
  const { model: builtIn, gamma, w, ridge, geometry, stacks, theta } = tinyProblem('foe', 'ct');
  const [{ model: own }] = await useModelFiles([modelFile('by-value')]);
  const found = [];
  for (const model of [own, builtIn]) {
    const setup = { model, gamma, w, ridge, solver: 'lbfgs', batchSize: 2, maxIterations: 5000 };
    const oracle = new PiggybackOracle(scope, setup, [{ forward: createForward(scope, geometry), ...stacks }], theta);
    await oracle.solve('current', 1e-6);
    found.push(await oracle.hypergradient(1e-6));
  }
  expect(relativeError(...found)).toBeLessThan(1e-4);
});

describe('the examples', () => {
  it('grouped.js is short, passes its checks, and goes from training to a reconstruction on the command line', () => {
    const model = ['--model', example('grouped.js')];
    expect(readFileSync(model[1], 'utf8').split('\n').length).toBeLessThan(25);
    expect(json(['check-model', model[1]])).toMatchObject({ name: 'grouped', convexity: 'convex' });
    const scan = ['--views', 24, '--bins', 40, '--noise', 0.05];
    const first = json(['train', ...images, ...model, ...scan, '--steps', 1, '--out', at('grouped')]);
    expect(json(['train', '--resume', first.run, ...model, '--steps', 3]).loss).toBeLessThan(first.loss);
    const { out } = json(['export', first.run, '--out', at('grouped.safetensors')]);
    json(['simulate', ...images, ...scan, '--out', at('scan.npz')]);
    const { psnr } = json(['reconstruct', at('scan.npz'), ...model, '--regularizer', out, '--out', at('grouped.npy')]);
    const [direct, own] = json(['evaluate', ...images, ...scan, '--regularizer', 'fbp', out, ...model]).results;
    expect(psnr).toBeCloseTo(own.psnr, 3);
    expect(psnr).toBeGreaterThan(direct.psnr + 2);
  });

  it('student-t.js is not convex: it trains, and its bounds say so', async () => {
    const model = example('student-t.js');
    expect((await checkModel({ model })).convexity).toBe('not convex');
    const heard = listener();
    const result = await train({ images, task: 'denoise', model, steps: 2, out: at('student') }, heard);
    const lines = (await readRun(result.run)).trace.filter(({ type }) => type === 'start' || type === 'step');
    expect(lines.map(({ certified, convex }) => [certified, convex])).toEqual([0, 1, 2].map(() => [false, false]));
    expect(lines[2].loss).toBeLessThan(lines[0].loss);
    expect(result.bounds).toBe('not convex');
    expect(heard.warnings()).toMatch(/not convex/);
    const { parameters } = await readRegularizer(join(result.run, 'regularizer.safetensors'));
    expect(parameters.logWeight.data.some((value) => value !== 0)).toBe(true);
  });
});

describe("a model's optional parts", () => {
  it("certify its bounds only on its author's word", async () => {
    const boundsOf = async (name, parts) =>
      (await train({ images, task: 'denoise', model: modelFile(name, parts), steps: 0, out: at(name) })).bounds;
    expect([await boundsOf('silent'), await boundsOf('vouched', 'convex: true')]).toEqual(['estimated', 'certified']);
  });

  it('keep its constraint and its sizes through a training', async () => {
    const parts = 'project({ K }) { K.data.forEach((value, i) => (K.data[i] = i % 9 === 0 ? 0 : value)); }';
    const { run } = await train({
      ...base,
      model: modelFile('cornerless', parts),
      filters: 4,
      filterSize: 3,
      steps: 2,
      out: at('cornerless'),
    });
    const { K } = (await readRegularizer(join(run, 'regularizer.safetensors'))).parameters;
    expect(K.shape).toEqual([4, 1, 3, 3]);
    expect([...K.data].map((value) => value === 0)).toEqual([...K.data].map((_, i) => i % 9 === 0));
  });

  const gradient = (factor) =>
    `gradient: (x, { K }, { w }) => convolve(scaled(transposed(K), ${factor}), convolve(K, x).over(w).clamp(0, 1))`;
  const saddle = (factor) => `saddle({ K }, { w, gamma, tau, share }) {
    const step = share / (tau * 400);
    const shrink = 1 / (1 + (step * w) / gamma);
    return { auxiliaries: [], duals: [{ channels: K.outputs, step }], apply: ([x]) => [convolve(K, x)],
      transpose: ([y]) => [convolve(transposed(K), y)], dualProx: ([v]) => ({ value: [v.times(shrink).clamp(0, ${factor} * gamma)] }) };
  }`;
  it('are checked against its value', async () => {
    const { checks } = await checkModel({ model: modelFile('fused', `${gradient(1)}, ${saddle(1)}`) });
    expect(checks.map(({ name }) => name)).toContain('saddle form');
    await expect(checkModel({ model: modelFile('misfused', gradient(1.01)) })).rejects.toThrow(
      /misfused.js: its gradient is off by 0.99/,
    );
    await expect(checkModel({ model: modelFile('missaddled', saddle(2)) })).rejects.toThrow(/saddle form is off/);
    const peeking = 'value: (x, { K }, { w }) => psi(convolve(K, x), w).times(Math.abs(K.weights[12]))';
    await expect(checkModel({ model: modelFile('peeking', peeking) })).rejects.toThrow(/derivative in K is off/);
  });
});

describe('a bad file', () => {
  it.each([
    ['syntax', 'value: (x => ', /syntax error: Unexpected token \(8:\d+\)/],
    ['even', 'shapes: { K: [4, 1, 4, 4] }', /shapes.K: give \[channels\], or/],
    ['inputs', 'shapes: { K: [4, 2, 3, 3] }', /Filters of 2 input channels cannot take \[1, 1, 12, 12\]/],
    ['nan', 'value: (x, { K }) => convolve(K, x).log()', /value: it is NaN on an image of noise/],
    ['kink', 'value: (x, { K }) => convolve(K, x).squared().sqrt()', /its gradient is NaN on an image of zeros/],
    ['unset', 'start: ({ K }) => K.data.fill(NaN)', /start: it gives "K" a NaN/],
    ['number', 'value: () => 1', /must return a formula in x/],
    ['unused', 'value: (x) => x.squared()', /does not use "K"/],
    ['typo', 'porject() {}', /porject/],
    ['foe', '', /that of a built-in method/],
  ])('is named with its cause: %s', async (name, parts, cause) => {
    const model = modelFile(name, parts);
    const error = await train({ ...base, model, out: at('never') }).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(InputError);
    expect(error.message).toMatch(cause);
    expect(error.message).toContain(model);
    expect(existsSync(at('never'))).toBe(false);
  });

  it('is named with the line at which its formula fails', () => {
    const { status, stderr } = tomaid([
      'check-model',
      modelFile('mismatch', 'value: (x, { K }) => convolve(K, x).plus(x)'),
    ]);
    expect([status, stderr]).toEqual([2, expect.stringMatching(/mismatch\.js, line 8: Shapes .* do not match/)]);
  });

  it('may import its neighbours, but only building blocks from the package', async () => {
    writeFileSync(at('width.mjs'), 'export const width = 0.02;');
    const parts = 'value: (x, { K }) => psi(convolve(K, x), width)';
    await checkModel({ model: modelFile('neighbourly', parts, "import { width } from './width.mjs';") });
    await expect(checkModel({ model: modelFile('greedy', '', "import { train } from 'tomaid';") })).rejects.toThrow(
      /'tomaid' does not provide an export named 'train'/,
    );
  });

  it('cannot carry on a run whose formula was another', async () => {
    const { run } = await train({ ...base, model: modelFile('edited'), steps: 1, out: at('edited') });
    await train({ resume: run, model: modelFile('edited', '', '// A comment changes nothing.'), steps: 1 });
    const model = modelFile('edited', 'value: (x, { K }, { w }) => psi(convolve(K, x), 2 * w)');
    await expect(train({ resume: run, model, steps: 2 })).rejects.toThrow(/formula of edited has changed/);
    json(['simulate', ...images, '--views', 24, '--bins', 40, '--noise', 0.05, '--out', at('edited.npz')]);
    const { stderr } = tomaid([
      'reconstruct',
      at('edited.npz'),
      '--model',
      model,
      '--regularizer',
      run,
      '--out',
      at('edited.npy'),
    ]);
    expect(stderr).toMatch(/Warning: .*trained with another formula/);
  });
});

it('runs no code that a run, a sweep or a regularizer names', async () => {
  const mark = at('it-ran');
  const trap = modelFile(
    'trap',
    '',
    `import { writeFileSync } from 'node:fs'; writeFileSync(${JSON.stringify(mark)}, '');`,
  );
  const naming = (path) => writeFileSync(path, readFileSync(path, 'utf8').replaceAll('"honest"', JSON.stringify(trap)));
  const honest = modelFile('honest');
  const scan = ['--views', 24, '--bins', 40, '--noise', 0.05];
  json(['sweep', ...images, ...scan, '--model', honest, '--steps', 1, '--grid', 'seed=0', '--out', at('sweep')]);
  const run = at('named');
  cpSync(join(at('sweep'), '0_seed=0'), run, { recursive: true });
  const regularizer = join(run, 'regularizer.safetensors');
  await writeRegularizer(regularizer, { ...(await readRegularizer(regularizer)), model: trap }, { replace: true });
  naming(join(run, 'config.json'));
  naming(join(at('sweep'), 'sweep.json'));
  writeFileSync(
    join(at('sweep'), 'sweep.json'),
    readFileSync(join(at('sweep'), 'sweep.json'), 'utf8').replace('0_seed=0', 'waiting'),
  );

  expect(tomaid(['inspect', regularizer]).status).toBe(0);
  for (const args of [
    ['train', '--resume', run, '--steps', 2],
    ['train', ...images, '--start', run, '--out', at('never')],
    ['evaluate', ...images, ...scan, '--regularizer', regularizer],
    ['sweep', '--resume', at('sweep')],
  ]) {
    const { status, stdout, stderr } = tomaid(args);
    expect([args[0], status === 0, stdout + stderr]).toEqual([
      args[0],
      false,
      expect.stringMatching(/trap\.js|a model's name/),
    ]);
  }
  expect(existsSync(mark)).toBe(false);
  json(['check-model', trap]);
  expect(existsSync(mark)).toBe(true);
});
