import { describe, expect, test } from 'vitest';
import { download } from '../../../engine/backend/scope.js';
import { evenAngles, parallelGeometry } from '../../../engine/core/geometry.js';
import { range, sum } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { loadRegularizer } from '../../../engine/jobs/catalogue.js';
import { Reconstruction } from '../../../engine/jobs/reconstruction/reconstructor.js';
import { foe } from '../../../engine/models/foe.js';
import { applyForward, createForward } from '../../../engine/operators/forward.js';
import { bodyPhantom } from '../../../engine/operators/phantom.js';
import { centreCrop, cutSquare, withinRim } from '../../../engine/operators/resize.js';
import { windowOn } from '../../../engine/operators/window.js';
import { innerSolver } from '../../../engine/solvers/inner-solver.js';
import { dataTermOf } from '../../../engine/solvers/problem.js';
import { backends, cpu, normals, relativeError, scopeOn } from '../../support/backends.js';

const parallel = parallelGeometry(30, 36, 23, 50);
const fan = (detector) => ({
  ...parallel,
  angles: evenAngles(23, 2 * Math.PI),
  binSize: 2.3,
  axisOffset: -1.6,
  fan: { sourceDistance: 45, detectorDistance: 90, detector },
});
const geometries = Object.entries({
  parallel,
  'a detector that misses the corners': { ...parallel, bins: 24, axisOffset: 3.3 },
  'a flat fan': fan('flat'),
  'a curved fan': fan('curved'),
});
const squares = [
  { top: 0, left: 0, side: 9 },
  { top: 13, left: 22, side: 14 },
  { top: 0, left: 3, side: 30 },
];

describe.each(backends)('a window on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const projected = (geometry, images) =>
    applyForward(backend, { geometry, projector: scope.own(backend.projector(geometry)) }, images);

  test.each(geometries)("has all of the scan's rays through it, and their values: %s", (_, scan) => {
    for (const [square, slices] of squares.map((each, index) => [each, [1, 3, 16][index]])) {
      const { top, left, side } = square;
      const isInside = (row, column) => row >= top && row < top + side && column >= left && column < left + side;
      const data = normals(slices * 30 * 36, new Random(side)).map((value, at) =>
        isInside(Math.floor(at / 36) % 30, at % 36) ? 1 + value ** 2 : 0,
      );
      const images = { slices, rows: 30, columns: 36, data };
      const whole = projected(scan, images);
      const { geometry, raysIn } = windowOn(scan, square);
      const [expected, found] = [raysIn(whole), projected(geometry, cutSquare(images, square))];
      const measured = found.data.map((value, ray) => value * expected.weights[ray]);
      expect(relativeError(measured, expected.data)).toBeLessThan(1e-5);
      expect(sum(expected.data) / sum(whole.data)).toBeCloseTo(1, 6);
    }
  });
});

test("a window's rays keep their weights, and are far fewer than the scan's", () => {
  const data = Float32Array.from(range(23 * 50), (ray) => ray + 1);
  const cut = windowOn(parallel, squares[0]).raysIn({ slices: 1, rows: 23, columns: 50, data, weights: data });
  expect(cut.weights).toEqual(cut.data);
  expect(cut.columns).toBeLessThan(18);
});

test('with its rim held, a window of a solved slice is solved already, and finds its way back if disturbed', async () => {
  const scope = scopeOn(cpu);
  const [regularizer, square] = [await loadRegularizer('foe'), { top: 4, left: 9, side: 20 }];
  const forward = createForward(scope, parallel);
  const u = applyForward(cpu, forward, centreCrop(bodyPhantom(36, new Random(1)), 30, 36));
  const weights = { ...regularizer, gamma: 0.2 };
  const whole = download(await new Reconstruction(scope, forward, u, { tolerance: 1e-6 }).solve(foe, weights));

  const { geometry, raysIn } = windowOn(parallel, square);
  const [through, part] = [createForward(scope, geometry), cutSquare(whole, square)];
  const [explained, own] = [raysIn(applyForward(cpu, forward, whole)), applyForward(cpu, through, part)];
  const rays = { ...explained, data: raysIn(u).data.map((value, ray) => value - explained.data[ray] + own.data[ray]) };
  const free = withinRim(20, 4).ifPositive(0, 1);
  const x = scope.upload(part);
  x.set(x.plus(free.times(0.1)));
  expect(relativeError(x.read(), part.data)).toBeGreaterThan(0.05);
  const solver = innerSolver('lbfgs', { ...dataTermOf(scope, through, rays), free }, foe.penalty(weights));
  await solver.solve([x], { tolerance: 1e-4, modulus: 1, maxIterations: 1000 });
  expect(relativeError(x.read(), part.data)).toBeLessThan(1e-4);
});
