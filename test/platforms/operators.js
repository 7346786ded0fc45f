/** Each kernel at each SIMD level, against its plain twin or a closed form. */
import assert from 'node:assert/strict';
import { describe, it } from 'node:test';
import { loadAddon } from '../../dist/engine/backend/cpu/addon.js';
import { CpuBackend } from '../../dist/engine/backend/cpu/cpu-backend.js';
import { convolve } from '../../dist/engine/backend/expression.js';
import { Scope } from '../../dist/engine/backend/scope.js';
import { binPosition, evenAngles, parallelGeometry } from '../../dist/engine/core/geometry.js';
import { dot, range } from '../../dist/engine/core/numbers.js';
import { Random } from '../../dist/engine/core/random.js';
import { filteredBackprojection } from '../../dist/engine/operators/fbp.js';
import { plainConvolve, plainFilterGradient, plainProjectorMatrix } from '../support/plain-operators.ts';
import { assertClose } from './support.js';

const parallel = parallelGeometry(12, 12, 8, 17);
const fan = { sourceDistance: 40, detectorDistance: 60, detector: 'curved' };
const geometries = { parallel, fan: { ...parallel, angles: evenAngles(7, 2 * Math.PI), axisOffset: 0.3, fan } };

function randomValues(length, seed) {
  const random = new Random(seed);
  return Float32Array.from({ length }, () => random.uniform(0.1, 2));
}

function randomTensor(scope, [slices, channels, rows, columns], seed) {
  return scope.zeros({ slices, channels, rows, columns }).write(randomValues(slices * channels * rows * columns, seed));
}

function checkProjector(scope, geometry) {
  const { rows, columns, angles, bins } = geometry;
  const matrix = plainProjectorMatrix(geometry);
  const projector = scope.own(scope.backend.projector(geometry));
  // These counts take the mirrored paths and the direct one.
  for (const slices of [1, 3, 17]) {
    const [x, back] = [1, 2].map((seed) => randomTensor(scope, [slices, 1, rows, columns], seed));
    const [y, forward] = [3, 4].map((seed) => randomTensor(scope, [slices, 1, angles.length, bins], seed));
    projector.project(x, forward);
    projector.backproject(y, back);
    const images = x.read();
    const expected = range(slices).flatMap((slice) =>
      matrix.map((ray) => dot(ray, images.subarray(slice * rows * columns))),
    );
    assertClose(forward.read(), expected);
    assertClose([dot(images, back.read())], [dot(forward.read(), y.read())], 1e-6);
  }
}

function checkFilters(scope) {
  const [rows, columns] = [9, 21];
  const bank = { outputs: 7, inputs: 2, size: 5, weights: randomValues(7 * 2 * 25, 1) };
  const [x, y] = [2, 7].map((channels) => randomTensor(scope, [1, channels, rows, columns], channels));
  assertClose(scope.store(convolve(bank, x)).read(), plainConvolve(bank, x.read(), rows, columns));
  const { filterGradients } = scope.backend.evaluate({ filterGradients: [{ input: x, output: y, size: 5 }] });
  assertClose(filterGradients[0], plainFilterGradient(bank, x.read(), y.read(), rows, columns));
}

function checkFormulas(scope) {
  const [x, y] = [1, 2].map((seed) => randomTensor(scope, [1, 2, 5, 19], seed));
  const [xs, ys] = [x.read(), y.read()];
  const twins = [
    [x.times(y).plus(x).minus(3), (a, b) => a * b + a - 3],
    [x.sqrt().over(y), (a, b) => Math.sqrt(a) / b],
    [x.times(-3).exp(), (a) => Math.exp(-3 * a)],
    [x.log(), (a) => Math.log(a)],
    [x.atMost(y).plus(y.clamp(0.5, 1)), (a, b) => Math.min(a, b) + Math.min(Math.max(b, 0.5), 1)],
    [x.minus(1).ifPositive(y, x.atLeast(0.5)), (a, b) => (a > 1 ? b : Math.max(a, 0.5))],
  ];
  for (const [formula, plain] of twins)
    assertClose(
      scope.store(formula).read(),
      xs.map((a, i) => plain(a, ys[i])),
    );
  assertClose(scope.backend.evaluate({ sums: [x.times(y)] }).sums[0], [dot(xs, ys)]);
}

/** The projections of exp(−r²/2σ²) are √(2π)·σ·exp(−s²/2σ²). */
function checkFbp(scope) {
  const [side, views, bins, sigma] = [32, 48, 47, 4];
  const geometry = parallelGeometry(side, side, views, bins);
  const bell = (distance) => Math.exp(-((distance / sigma) ** 2) / 2);
  const ray = (_, i) => Math.sqrt(2 * Math.PI) * sigma * bell(binPosition(geometry, i % bins));
  const sinogram = scope.upload({
    slices: 1,
    rows: views,
    columns: bins,
    data: Float32Array.from({ length: views * bins }, ray),
  });
  const image = scope.zeros({ slices: 1, channels: 1, rows: side, columns: side });
  filteredBackprojection(geometry, sinogram, image);
  const profile = range(side).map((i) => bell((i - (side - 1) / 2) * geometry.pixelSize));
  assertClose(
    image.read(),
    profile.flatMap((row) => profile.map((column) => row * column)),
    0.02,
  );
}

function checkThreads(simd) {
  const [one, three] = [1, 3].map((threads) =>
    onBackend({ simd, threads }, (scope) => {
      const x = randomTensor(scope, [2, 1, 192, 192], 1);
      const sinograms = scope.zeros({ ...x.shape, rows: 24, columns: 100 });
      scope.own(scope.backend.projector(parallelGeometry(192, 192, 24, 100))).project(x, sinograms);
      return [sinograms.read(), scope.backend.evaluate({ sums: [x.squared()] }).sums];
    }),
  );
  assert.deepEqual(one, three);
}

function onBackend(options, work) {
  const scope = new Scope(new CpuBackend(options));
  scope.own(scope.backend);
  try {
    return work(scope);
  } finally {
    scope.dispose();
  }
}

for (const simd of loadAddon().simdLevels) {
  describe(`the ${simd} kernels on ${process.platform} ${process.arch}`, () => {
    const check = (name, work) => it(name, () => onBackend({ simd, threads: 1 }, work));
    for (const [name, geometry] of Object.entries(geometries)) {
      check(`project and backproject a ${name} beam`, (scope) => checkProjector(scope, geometry));
    }
    check('convolve, and give the gradient of filters', checkFilters);
    check('evaluate formulas and sums', checkFormulas);
    check('recover a Gaussian by FBP', checkFbp);
    it('give the same bits on one thread and on three', () => checkThreads(simd));
    check('turn a C++ exception into an error', (scope) => {
      assert.throws(() => scope.zeros({ slices: 1, channels: 4096, rows: 2 ** 20, columns: 2 ** 20 }), /memory/);
    });
  });
}
