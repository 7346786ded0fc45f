import { describe, expect, it } from 'vitest';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { Random } from '../../../engine/core/random.js';
import { createStack } from '../../../engine/core/stack.js';
import { loadRegularizer } from '../../../engine/jobs/catalogue.js';
import { foe } from '../../../engine/models/foe.js';
import { createForward } from '../../../engine/operators/forward.js';
import { bodyPhantom } from '../../../engine/operators/phantom.js';
import { dataTermOf } from '../../../engine/solvers/problem.js';
import { rampMetricAt } from '../../../engine/solvers/ramp-metric.js';
import { backends, randomTensor, scopeOn } from '../../support/backends.js';

const regularizer = await loadRegularizer('foe');

describe.each(backends)('on %s', (_, backend) => {
  const scope = scopeOn(backend);

  it.each([
    ['equal weights', 0.01, undefined],
    ['weights of which a third are 0', 5, (_, ray) => (ray % 3) ** 4],
  ])('is symmetric and positive with %s', (_, gamma, weightOf) => {
    const random = new Random(2);
    const sinogram = createStack(1, 12, 45);
    const forward = createForward(scope, parallelGeometry(32, 32, 12, 45));
    const data = dataTermOf(scope, forward, { ...sinogram, weights: weightOf && sinogram.data.map(weightOf) });
    const x = scope.upload(bodyPhantom(32, random));
    const { stiffness } = foe.penalty({ ...regularizer, gamma }).smooth;
    const { gradients } = rampMetricAt(scope, data, stiffness, x, (given) => given);
    const room = scope.zeros(x.shape);
    const product = (a, b) => backend.evaluate({ sums: [a.times(gradients(b, room).p)] }).sums[0][0];

    const [a, b] = [0, 1].map(() => randomTensor(scope, x.shape, random));
    const [aa, bb] = [product(a, a), product(b, b)];
    expect(Math.min(aa, bb, product(x, x))).toBeGreaterThan(0);
    expect(Math.abs(product(a, b) - product(b, a))).toBeLessThan(1e-5 * Math.sqrt(aa * bb));
  });

  it('leaves no frequency out, even for filters that are flat at the lowest', () => {
    const side = 64;
    const forward = createForward(scope, parallelGeometry(side, side, 12, 91));
    const data = dataTermOf(scope, forward, createStack(1, 12, 91));
    const laplacian = { outputs: 1, inputs: 1, size: 3, weights: Float32Array.of(0, 1, 0, 1, -4, 1, 0, 1, 0) };
    const wave = scope.zeros({ slices: 1, channels: 1, rows: side, columns: side });
    const stiffness = { bank: laplacian, at: (x) => x.times(0).plus(1e8), typical: 1e8 };
    const { gradients } = rampMetricAt(scope, data, stiffness, wave, (given) => given);
    const room = scope.zeros(wave.shape);
    const taper = (at) => Math.sin((Math.PI * (at + 0.5)) / side) ** 2;
    for (let frequency = 0.5; frequency < Math.PI; frequency += 0.05) {
      const valueAt = (row, column) => taper(row) * taper(column) * Math.cos(frequency * column);
      wave.write(Float32Array.from({ length: side * side }, (_, at) => valueAt(Math.floor(at / side), at % side)));
      const [[passed], [whole]] = backend.evaluate({
        sums: [wave.times(gradients(wave, room).p), wave.squared()],
      }).sums;
      expect(passed / whole).toBeGreaterThan(5e-4);
    }
  });
});
