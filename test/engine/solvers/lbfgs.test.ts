import { expect, it } from 'vitest';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { unflatten } from '../../../engine/core/parameters.js';
import { Random } from '../../../engine/core/random.js';
import { foe } from '../../../engine/models/foe.js';
import { startingTheta } from '../../../engine/models/model.js';
import { createForward, firstGuess } from '../../../engine/operators/forward.js';
import { innerSolver } from '../../../engine/solvers/inner-solver.js';
import { dataTermOf } from '../../../engine/solvers/problem.js';
import { cpu, relativeError, scopeOn } from '../../support/backends.js';
import { discScans } from '../../support/disc-scans.js';

// Flat regions put most responses at the kink of ψ, where a step without a line search runs away.
it.each([
  [0.57, 0.01],
  [5, 0.01],
  [0.57, 0.001],
])("reaches PDHG's solution on flat discs, with γ = %f and w = %f", async (gamma, w) => {
  const scope = scopeOn(cpu);
  const geometry = parallelGeometry(28, 24, 30, 36);
  const data = dataTermOf(scope, createForward(scope, geometry), discScans(geometry, 2, 1).sinograms, { ridge: 1 });
  const penalty = foe.penalty({
    parameters: unflatten(foe.shapes, startingTheta(foe, 'random', new Random(0))),
    gamma,
    w,
  });
  const solutions = [];
  for (const name of ['lbfgs', 'pdhg']) {
    const solver = innerSolver(name, data, penalty);
    const state = solver.stateShapes().map((shape) => scope.zeros(shape));
    firstGuess(data.forward, data.measurements, state[0]);
    await solver.solve(state, { tolerance: 0.02, modulus: 1, maxIterations: 20_000 });
    solutions.push(state[0].read());
  }
  expect(relativeError(...solutions)).toBeLessThan(2e-3);
});
