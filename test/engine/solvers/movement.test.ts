import { expect, test } from 'vitest';
import { Random } from '../../../engine/core/random.js';
import { loadRegularizer } from '../../../engine/jobs/catalogue.js';
import { learnedTv } from '../../../engine/models/learned-tv.js';
import { createForward } from '../../../engine/operators/forward.js';
import { Movement } from '../../../engine/solvers/movement.js';
import { Pdhg } from '../../../engine/solvers/pdhg.js';
import { dataTermOf } from '../../../engine/solvers/problem.js';
import { cpu, normals, scopeOn } from '../../support/backends.js';
import { phantoms } from '../../support/jobs.js';

const scope = scopeOn(cpu);
const lengthOf = (value) => Math.sqrt(cpu.evaluate({ sums: [value.squared()] }).sums[0][0]);

test('an error of C/k is overestimated by a few percent, from a start at any k', () => {
  const [pull, slowness] = [2, 3];
  const errorAt = (k) => (pull * slowness) / k;
  for (const first of [100, 1000]) {
    const x = scope.zeros({ slices: 1, channels: 1, rows: 1, columns: 1 }).set(errorAt(first));
    const movement = new Movement(scope, x, scope.zeros(x.shape).set(pull), slowness);
    x.set(errorAt(first + 10));
    const ratio = movement.errorsAt(10)[0] / errorAt(first + 10);
    expect(ratio).toBeGreaterThan(1);
    expect(ratio).toBeLessThan(1.1);
  }
});

test("the built-in learned TV's estimates are near the errors of x and X on a flat phantom, their worst case", async () => {
  const clean = phantoms(1, 32, 3);
  const noise = normals(clean.data.length, new Random(1), 0.1);
  const noisy = { ...clean, data: clean.data.map((value, at) => value + noise[at]) };
  const data = dataTermOf(scope, createForward(scope), noisy);
  const pdhg = new Pdhg(data, learnedTv.penalty(await loadRegularizer('learned-tv')));
  const [solution, adjoint] = [0, 1].map(() => pdhg.stateShapes().map((shape) => scope.zeros(shape)));
  solution[0].set(data.measurements);
  const lossGradient = solution[0].minus(scope.upload(clean));

  for (const [[iterate], tolerance, solve] of [
    [solution, 0.01, (rule) => pdhg.solve(solution, rule)],
    [adjoint, 0.05, (rule) => pdhg.solveAdjoint(solution, lossGradient, adjoint, rule)],
  ]) {
    const { errors } = await solve({ tolerance, modulus: 1, maxIterations: 3000 });
    const stoppedAt = scope.store(iterate);
    await solve({ tolerance: 0, modulus: 1, maxIterations: 1500, fixed: true });
    const share = lengthOf(stoppedAt.minus(iterate)) / errors[0];
    // docs/bounds.md states this limit.
    expect(share).toBeLessThan(1.5);
    expect(share).toBeGreaterThan(0.15);
  }
});
