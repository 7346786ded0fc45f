/** Lower-level problems of two 6×7 slices, each with the solution of its float64 twin. */
import { parallelGeometry } from '../../engine/core/geometry.js';
import { unflatten } from '../../engine/core/parameters.js';
import { Random } from '../../engine/core/random.js';
import { startingTheta } from '../../engine/models/model.js';
import { models } from '../../engine/models/models.js';
import { createForward, firstGuess } from '../../engine/operators/forward.js';
import { innerSolver } from '../../engine/solvers/inner-solver.js';
import { dataTermOf } from '../../engine/solvers/problem.js';
import { backends } from './backends.js';
import { filled, inner, plus, times } from './plain-algebra.js';
import { plainData, plainSmoothProblem, plainVariationMinimiser } from './plain-models.js';

/** For cases of many hundred iterations. */
export const cpuBackends = backends.filter(([name]) => name.startsWith('cpu'));

const [rows, columns] = [6, 7];
const gammas = { foe: 0.01, icnn: 0.03, tv: 0.1, 'learned-tv': 0.012 };

export function once(compute) {
  let value;
  return () => (value ??= compute());
}

export function tinyProblem(name, task, { nonnegative = false, weighted = false } = {}) {
  const random = new Random(1);
  const model = models.find((each) => each.name === name);
  // A small W puts the outer ψ partly in its curved range.
  const theta = startingTheta(model, name === 'learned-tv' ? 'designed' : 'random', random).map((weight, tap) =>
    Math.fround(tap < 400 ? weight : 0.025 * weight),
  );
  const geometry = task === 'ct' ? parallelGeometry(rows, columns, 5, 9) : undefined;
  const [gamma, ridge] = geometry ? [5 * gammas[name], 2] : [gammas[name], 0];
  // Some rays are missing, and the others' weights differ twentyfold.
  const rayWeights = weighted
    ? filled(45, (ray) => (ray % 7 === 3 ? 0 : 0.25 + (5 * ((ray * 11) % 8)) / 8))
    : undefined;
  const settings = { rows, columns, geometry, nonnegative, gamma, ridge, rayWeights, w: 0.1 };
  const truth = filled(2, (slice) =>
    filled(rows * columns, (at) => Math.fround(Math.floor(at / columns) + slice > at % columns ? 0.6 + at / 200 : 0)),
  );
  const { A } = plainData(settings);
  const u = truth.map((x) =>
    times(A, x).map((value) => Math.fround(value + (geometry ? 0.5 : 0.15) * random.normal())),
  );
  const smooth = name === 'foe' || name === 'icnn';
  const solutions = once(() =>
    u.map((each) =>
      smooth ? plainSmoothProblem(settings, theta, each).minimiser() : plainVariationMinimiser(settings, theta, each),
    ),
  );
  const hessians = once(() => solutions().map((x, slice) => plainSmoothProblem(settings, theta, u[slice]).hessian(x)));
  const stack = (slices, width) => ({
    slices: 2,
    rows: slices[0].length / width,
    columns: width,
    data: Float32Array.from(slices.flat()),
  });
  const weights = { parameters: unflatten(model.shapes, theta), gamma, w: settings.w };

  return {
    ...settings,
    model,
    theta,
    weights,
    u,
    truth,
    solutions,
    hessians,
    penalty: model.penalty(weights),
    modulus: geometry ? ridge : 1,
    stacks: {
      measurements: {
        ...stack(u, geometry?.bins ?? columns),
        weights: rayWeights && Float32Array.from([...rayWeights, ...rayWeights]),
      },
      truth: stack(truth, columns),
    },
    /** The twin's solutions at a θ nearby. */
    solutionsAt: (moved) =>
      u.map((each, slice) =>
        smooth
          ? plainSmoothProblem(settings, moved, each).minimiser(solutions()[slice], hessians()[slice])
          : plainVariationMinimiser(settings, moved, each),
      ),
  };
}

/** Three more views of a tiny CT problem's truth, with noise and weights, and the twin's misfit on them. */
export function leftOutViews(problem) {
  const random = new Random(2);
  const geometry = { ...problem.geometry, angles: [0.1, 1.2, 2.4] };
  const rayWeights = filled(27, (ray) => (ray % 10 === 4 ? 0 : 0.5 + (ray % 4) / 2));
  const { A, At } = plainData({ ...problem, geometry, rayWeights });
  const u = problem.truth.map((x) => times(A, x).map((value) => Math.fround(value + 0.5 * random.normal())));
  const misfitOf = (x, slice) => plus(times(A, x), u[slice], -1);
  const lossOf = (x, slice) =>
    inner(
      rayWeights,
      misfitOf(x, slice).map((value) => value ** 2),
    ) / 2;
  const [data, weights] = [u.flat(), [...rayWeights, ...rayWeights]].map((values) => Float32Array.from(values));
  return {
    lossOf,
    meanLoss: (solutions) => (lossOf(solutions[0], 0) + lossOf(solutions[1], 1)) / 2,
    gradientOf: (x, slice) => times(At, misfitOf(x, slice)),
    measuredOn: (scope) => ({
      forward: createForward(scope, geometry),
      measurements: { slices: 2, rows: 3, columns: 9, data, weights },
    }),
  };
}

/** The engine's solver for a tiny problem, with a state at the first guess. */
export function solverOn(scope, problem, solverName) {
  const { geometry, ridge, nonnegative, penalty, stacks } = problem;
  const data = dataTermOf(scope, createForward(scope, geometry), stacks.measurements, { ridge, nonnegative });
  const solver = innerSolver(solverName, data, penalty);
  const newState = () => solver.stateShapes().map((shape) => scope.zeros(shape));
  const state = newState();
  firstGuess(data.forward, data.measurements, state[0]);
  const rule = (tolerance, more = {}) => ({ tolerance, modulus: problem.modulus, maxIterations: 20_000, ...more });
  return { data, solver, state, newState, rule };
}

/** A tensor's slices, as plain arrays. */
export function slicesOf(tensor) {
  const values = Array.from(tensor.read());
  const length = values.length / tensor.shape.slices;
  return filled(tensor.shape.slices, (slice) => values.slice(slice * length, (slice + 1) * length));
}
