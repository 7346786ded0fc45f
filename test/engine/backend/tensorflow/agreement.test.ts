import { describe, expect, it, vi } from 'vitest';
import { Scope } from '../../../../engine/backend/scope.js';
import { createTensorflowBackend } from '../../../../engine/backend/tensorflow/tensorflow-backend.js';
import { maidStep } from '../../../../engine/bilevel/maid.js';
import { constraintsOf } from '../../../../engine/bilevel/model-constraints.js';
import { PiggybackOracle } from '../../../../engine/bilevel/piggyback-oracle.js';
import { evenAngles, parallelGeometry } from '../../../../engine/core/geometry.js';
import { range } from '../../../../engine/core/numbers.js';
import { unflatten } from '../../../../engine/core/parameters.js';
import { Random } from '../../../../engine/core/random.js';
import { foe } from '../../../../engine/models/foe.js';
import { startingTheta } from '../../../../engine/models/model.js';
import { filteredBackprojection } from '../../../../engine/operators/fbp.js';
import { createForward, noiseGain } from '../../../../engine/operators/forward.js';
import { innerSolver } from '../../../../engine/solvers/inner-solver.js';
import { lbfgsPairs } from '../../../../engine/solvers/lbfgs.js';
import { dataTermOf } from '../../../../engine/solvers/problem.js';
import { cpu, normals, relativeError } from '../../../support/backends.js';
import { discScans } from '../../../support/disc-scans.js';
import { hasTensorflow } from '../../../support/tensorflow.js';

const geometry = parallelGeometry(28, 24, 30, 36);
const { sinograms, truth } = discScans(geometry, 2, 1);
const theta = startingTheta(foe, 'random', new Random(0));
const weights = { gamma: 0.5 * foe.gammaPerNoise * noiseGain(geometry), w: 0.2 };

async function onBoth(work) {
  const results = [];
  for (const backend of [await createTensorflowBackend(), cpu]) {
    using scope = new Scope(backend);
    results.push(await work(scope));
  }
  return results;
}

describe.skipIf(!(await hasTensorflow()))('the tensorflow backend beside the cpu backend', () => {
  const fan = (detector) => ({
    ...parallelGeometry(97, 128, 0, 150),
    angles: evenAngles(60, 2 * Math.PI),
    binSize: 2,
    axisOffset: 3.3,
    fan: { sourceDistance: 300, detectorDistance: 500, detector },
  });

  it.each([
    ['parallel beam', parallelGeometry(128, 128, 50, 100)],
    ['flat fan', fan('flat')],
    ['curved fan', fan('curved')],
  ])('projects, backprojects and filters a %s alike', async (_, scan) => {
    const [actual, expected] = await onBoth((scope) => {
      const x = scope.zeros({ slices: 3, channels: 1, rows: scan.rows, columns: scan.columns });
      const y = scope.zeros({ ...x.shape, rows: scan.angles.length, columns: scan.bins });
      const projector = scope.own(scope.backend.projector(scan));
      projector.project(x.write(normals(3 * scan.rows * scan.columns)), y);
      projector.backproject(y, x);
      const results = [y.read(), x.read()];
      filteredBackprojection(scan, y, x);
      return [...results, x.read()];
    });
    for (const index of range(3)) expect(relativeError(actual[index], expected[index])).toBeLessThan(1e-4);
  });

  // Along the gradient, since quasi-Newton directions amplify rounding: with them, two SIMD levels drift apart as well.
  it.each(['lbfgs', 'pdhg'])('has the same losses over ten MAID steps with %s', async (solver) => {
    const settings = {
      direction: 'gradient',
      rhoDown: 0.5,
      rhoUp: 1.1,
      nuDown: 0.5,
      nuUp: 1.05,
      deltaPower: 0.5,
      lambda: 1e-4,
      backtracks: 5,
    };
    const [actual, expected] = await onBoth(async (scope) => {
      const pairs = { forward: createForward(scope, geometry), measurements: sinograms, truth };
      const setup = { model: foe, ...weights, ridge: 0, solver, batchSize: 2, maxIterations: 1000 };
      const oracle = new PiggybackOracle(scope, setup, [pairs], theta);
      // On so few pixels, one response that crosses a kink of ψ″ shows in the hypergradient, so the solves are tight.
      let state = { theta, epsilon: solver === 'lbfgs' ? 2e-6 : 1e-5, delta: 1e-5, pairs: [] };
      const losses = [];
      while (losses.length < 10) {
        const step = await maidStep(oracle, constraintsOf(foe), settings, state);
        losses.push(step.loss.value);
        state = step.next;
      }
      return losses;
    });
    expect(expected[9]).toBeLessThan(0.95 * expected[0]);
    for (const step of range(10)) expect(Math.abs(actual[step] / expected[step] - 1)).toBeLessThan(1e-3);
  });

  it.each([
    // L-BFGS tests every evaluation, the cuts of its line search included. PDHG tests at its start and every tenth.
    ['lbfgs', ({ evaluations }) => evaluations],
    ['pdhg', ({ solves, iterations }) => solves + iterations / 10],
  ])(
    'holds as many tensors after 1,000 iterations of %s, and reads back once for each stopping test',
    async (name, tests) => {
      const backend = await createTensorflowBackend();
      const { device } = backend;
      const before = device.liveTensors;
      const live = new Set();
      let iterations = 0;
      {
        using scope = new Scope(backend);
        const data = dataTermOf(scope, createForward(scope, geometry), sinograms);
        const solver = innerSolver(name, data, foe.penalty({ parameters: unflatten(foe.shapes, theta), ...weights }));
        const state = solver.stateShapes().map((shape) => scope.zeros(shape));
        const readBacks = device.readBacks;
        const report = async ({ iteration }) => {
          iterations++;
          // L-BFGS allocates its pairs in its first iterations.
          if (iteration > lbfgsPairs) live.add(device.liveTensors);
        };
        const project = vi.spyOn(data.forward.projector, 'project');
        let solves = 0;
        for (; iterations < 1000; solves++) {
          for (const tensor of state) tensor.set(0);
          await solver.solve(state, { tolerance: 0, modulus: 1, maxIterations: 100, report });
        }
        expect(device.readBacks - readBacks).toBe(
          tests({ solves, iterations, evaluations: project.mock.calls.length }),
        );
      }
      backend.dispose();
      expect(live.size).toBe(1);
      expect(device.liveTensors).toBe(before);
    },
  );
});
