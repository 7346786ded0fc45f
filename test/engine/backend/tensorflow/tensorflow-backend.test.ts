import { afterEach, describe, expect, it, vi } from 'vitest';
import { convolve, expression, pixelIndex } from '../../../../engine/backend/expression.js';
import { Scope } from '../../../../engine/backend/scope.js';
import { loadLibrary } from '../../../../engine/backend/tensorflow/library.js';
import { createTensorflowBackend } from '../../../../engine/backend/tensorflow/tensorflow-backend.js';
import { OutOfMemoryError } from '../../../../engine/core/errors.js';
import { parallelGeometry } from '../../../../engine/core/geometry.js';
import { dot, norm, sum } from '../../../../engine/core/numbers.js';
import { Random } from '../../../../engine/core/random.js';
import { hasTensorflow } from '../../../support/tensorflow.js';

const present = await hasTensorflow();

const random = new Random(4);
const noise = (length) => Float32Array.from({ length }, () => random.normal());
const planes = (slices, rows, columns, channels = 1) => ({ slices, channels, rows, columns });
const noisy = (scope, shape) =>
  scope.zeros(shape).write(noise(shape.slices * shape.channels * shape.rows * shape.columns));
const bank = (outputs, inputs) => ({ outputs, inputs, size: 3, weights: noise(outputs * inputs * 9) });
const distance = (a, b) => norm(a.map((value, index) => value - b[index])) / norm(b);

const geometry = parallelGeometry(21, 16, 12, 30);
const imageShape = planes(3, 21, 16);
const sinogramShape = planes(3, 12, 30);

/** Watches the operations that reach TensorFlow. Those that `fails` picks run out of memory. */
function watchOperations(fails = () => false) {
  const { binding } = loadLibrary().kernels;
  const names = [];
  const watched = Object.create(binding, {
    executeOp: {
      value(name, ...rest) {
        names.push(name);
        if (fails(name)) throw new Error('Invalid TF_Status: 8\nMessage: OOM when allocating tensor');
        return binding.executeOp(name, ...rest);
      },
    },
  });
  vi.spyOn(loadLibrary(), 'kernels', 'get').mockReturnValue({ binding: watched });
  return (name) => names.filter((other) => other === name).length;
}

async function projections(images, sinograms, options) {
  using scope = new Scope(await createTensorflowBackend(options));
  scope.own(scope.backend);
  const projector = scope.own(scope.backend.projector(geometry));
  const [x, y] = [scope.zeros(imageShape).write(images), scope.zeros(sinogramShape)];
  projector.project(x, y);
  const projected = y.read();
  projector.backproject(y.write(sinograms), x);
  return { projected, backprojected: x.read() };
}

describe.skipIf(!present)('the tensorflow backend', () => {
  afterEach(() => vi.restoreAllMocks());

  it('sums a million values as a double would', async () => {
    using scope = new Scope(await createTensorflowBackend());
    const values = noise(2 ** 20).map((value) => 0.1 + Math.abs(value));
    const [[total]] = scope.backend.evaluate({ sums: [scope.zeros(planes(1, 512, 512, 4)).write(values)] }).sums;
    expect(Math.abs(total / sum(values) - 1)).toBeLessThan(1e-12);
  });

  it('computes a shared part once, and reads back once for all sums and gradients', async () => {
    const count = watchOperations();
    const backend = await createTensorflowBackend();
    using scope = new Scope(backend);
    const x = noisy(scope, imageShape);
    const filters = bank(4, 1);
    const response = convolve(filters, x);
    const { sums, filterGradients } = backend.evaluate({
      assign: [[x, convolve(bank(1, 4), response.clamp(0, 1))]],
      sums: [response.squared(), response],
      filterGradients: [{ input: x, output: response, size: 3 }],
    });
    expect(count('Conv2D')).toBe(2);
    expect(backend.device.readBacks).toBe(1);
    // ⟨Kx, y⟩ is linear in K, so it equals ⟨K, its gradient⟩.
    expect(dot(filters.weights, filterGradients[0]) / sum(sums[0])).toBeCloseTo(1, 5);
    x.set(x.times([1, 2, 3]));
    expect(backend.device.readBacks).toBe(1);
  });

  it('spreads shapeless values over the selected slices', async () => {
    using scope = new Scope(await createTensorflowBackend());
    const x = scope.zeros(planes(3, 2, 2)).set(7);
    const value = pixelIndex('row').times(10).plus(pixelIndex('column')).plus([100, 200, 300]);
    const { sums } = scope.backend.only([0, 2], () =>
      scope.backend.evaluate({ assign: [[x, value]], sums: [x, expression(1)] }),
    );
    expect([...x.read()]).toEqual([100, 101, 110, 111, 7, 7, 7, 7, 300, 301, 310, 311]);
    expect(sums).toEqual([
      [28, 0, 28],
      [4, 0, 4],
    ]);
  });

  it('smears between bins, with zeros past the ends, in chunks of any size', async () => {
    const views = [
      { numerator: [0, 1, -1.5], denominator: [0, 0, 1] },
      { numerator: [0, 0, 1], denominator: [0, 0, 2] },
    ];
    for (const chunkEntries of [1, 1000]) {
      using scope = new Scope(await createTensorflowBackend({ budget: { tableBytes: 0, chunkEntries } }));
      const out = scope.zeros(planes(1, 1, 5));
      scope.backend.smear(scope.zeros(planes(1, 2, 2)).write(Float32Array.of(2, 4, 40, 120)), views, out);
      expect([...out.read()]).toEqual([20, 21, 23, 22, 20]);
    }
  });

  it('builds the tables of a geometry once', async () => {
    const count = watchOperations();
    using scope = new Scope(await createTensorflowBackend());
    for (let batch = 0; batch < 3; batch++) {
      const projector = scope.backend.projector(geometry);
      projector.project(scope.zeros(imageShape), scope.zeros(sinogramShape));
      projector.dispose();
    }
    expect(count('SparseTensorToCSRSparseMatrix')).toBe(1);
    scope.backend.dispose();
  });

  it.each([2 ** 30, 50_000, 0])('projects the same in small chunks, with %i bytes for tables', async (tableBytes) => {
    const [images, sinograms] = [noise(3 * 21 * 16), noise(3 * 12 * 30)];
    const whole = await projections(images, sinograms);
    const { projected, backprojected } = await projections(images, sinograms, {
      budget: { tableBytes, chunkEntries: 300 },
    });
    expect(distance(projected, whole.projected)).toBeLessThan(1e-6);
    expect(distance(backprojected, whole.backprojected)).toBeLessThan(1e-6);
    expect(Math.abs(dot(projected, sinograms) - dot(images, backprojected))).toBeLessThan(
      1e-6 * norm(projected) * norm(sinograms),
    );
  });

  it('tries again with less when the device runs out of memory', async () => {
    const [images, sinograms] = [noise(3 * 21 * 16), noise(3 * 12 * 30)];
    const expected = await projections(images, sinograms);
    let failures = 2;
    const count = watchOperations((name) => name === 'SparseMatrixMatMul' && failures-- > 0);
    expect(await projections(images, sinograms)).toEqual(expected);
    expect(count('SparseTensorToCSRSparseMatrix')).toBe(3);
  });

  it('says so when nothing fits, and has then changed and leaked nothing', async () => {
    watchOperations((name) => name === 'Conv2D');
    const backend = await createTensorflowBackend();
    using scope = new Scope(backend);
    scope.own(backend.projector(geometry));
    const [x, y] = [noisy(scope, imageShape), noisy(scope, imageShape)];
    const [values, live] = [x.read(), backend.device.liveTensors];
    const assign = [
      [x, x.plus(1)],
      [y, convolve(bank(1, 1), x)],
    ];
    expect(() => backend.evaluate({ assign })).toThrow(OutOfMemoryError);
    expect(x.read()).toEqual(values);
    expect(backend.device.liveTensors).toBe(live);
  });

  it('refuses wrong shapes and disposed tensors', async () => {
    using scope = new Scope(await createTensorflowBackend());
    const [x, y] = [scope.zeros(imageShape), scope.zeros(sinogramShape)];
    expect(() => scope.backend.projector(geometry).project(y, x)).toThrow(/do not match/);
    expect(() => x.set(y)).toThrow(/do not match/);
    expect(() => x.set([1, 2])).toThrow(/cannot take 2/);
    expect(() => x.write(noise(5))).toThrow(/cannot take 5/);
    y.dispose();
    expect(() => y.read()).toThrow(/disposed/);
  });
});
