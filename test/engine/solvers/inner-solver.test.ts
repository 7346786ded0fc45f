import { describe, expect, test } from 'vitest';
import { InputError } from '../../../engine/core/errors.js';
import { DivergenceError } from '../../../engine/solvers/stopping.js';
import { backends, cpu, scopeOn } from '../../support/backends.js';
import { distance, plus, solveLinear } from '../../support/plain-algebra.js';
import { plainSmoothProblem } from '../../support/plain-models.js';
import { cpuBackends, slicesOf, solverOn, tinyProblem } from '../../support/tiny-problems.js';

const tasks = ['denoise', 'ct'];
const casesOf = (names, solvers, options) =>
  names.flatMap((name) =>
    tasks.flatMap((task) => {
      const problem = tinyProblem(name, task, options);
      return solvers.map((solver) => [solver, name, task, problem]);
    }),
  );
const weightedCases = (options) =>
  casesOf(['foe'], ['lbfgs', 'pdhg'], { weighted: true, ...options }).flatMap(([solver, name, task, problem]) =>
    task === 'ct' ? [[solver, name, 'ct with weighted rays', problem]] : [],
  );
const smoothCases = casesOf(['foe', 'icnn'], ['lbfgs', 'pdhg']).concat(weightedCases());
const nonnegativeCases = casesOf(['foe'], ['lbfgs', 'pdhg'], { nonnegative: true }).concat(
  casesOf(['tv'], ['pdhg'], { nonnegative: true }),
  weightedCases({ nonnegative: true }),
);
const variationCases = casesOf(['tv', 'learned-tv'], ['pdhg']);
const errorsOf = (tensor, exact) => slicesOf(tensor).map((x, slice) => distance(x, exact[slice]));

describe.each(backends)('on %s', (name, backend) => {
  const scope = scopeOn(backend);
  const onCpu = name.startsWith('cpu');
  const affordable = (cases) => cases.filter(([solver, model]) => onCpu || solver === 'lbfgs' || model === 'foe');

  test.each(affordable(smoothCases))(
    '%s, %s, %s: the certified bounds on x and X hold',
    async (solverName, _, __, problem) => {
      const { solver, state, newState, rule } = solverOn(scope, problem, solverName);
      const lossGradient = state[0].minus(scope.upload(problem.stacks.truth));
      const adjoint = newState();
      for (const tolerance of onCpu ? [1e-1, 1e-2, 1e-4] : [1e-2]) {
        const solved = await solver.solve(state, rule(tolerance));
        const solvedAdjoint = await solver.solveAdjoint(state, lossGradient, adjoint, rule(tolerance));
        // Lemma 3 bounds the distance to the adjoint of the inexact x.
        const exactAdjoints = slicesOf(state[0]).map((x, slice) =>
          solveLinear(
            plainSmoothProblem(problem, problem.theta, problem.u[slice]).hessian(x),
            plus(problem.truth[slice], x, -1),
          ),
        );
        for (const slice of [0, 1]) {
          expect(solved.errors[slice]).toBeLessThanOrEqual(tolerance);
          expect(errorsOf(state[0], problem.solutions())[slice]).toBeLessThanOrEqual(solved.errors[slice]);
          expect(errorsOf(adjoint[0], exactAdjoints)[slice]).toBeLessThanOrEqual(solvedAdjoint.errors[slice]);
          // PDHG takes its Jacobians at the duals too, which agree with x only near the solution.
          if (solverName === 'lbfgs' || tolerance <= 1e-4)
            expect(solvedAdjoint.errors[slice]).toBeLessThanOrEqual(tolerance);
        }
      }
    },
  );

  test.each(affordable(nonnegativeCases))(
    '%s, %s, %s: reaches the minimiser over x ≥ 0',
    async (solverName, _, __, problem) => {
      const { solver, state, rule } = solverOn(scope, problem, solverName);
      await solver.solve(state, rule(1e-4));
      expect(
        problem
          .solutions()
          .flat()
          .filter((value) => value < 1e-7).length,
      ).toBeGreaterThan(0);
      expect(Math.min(...state[0].read())).toBe(0);
      expect(Math.max(...errorsOf(state[0], problem.solutions()))).toBeLessThan(1e-3);
    },
  );

  const someCases = [...smoothCases.slice(0, 4), ...nonnegativeCases, ...variationCases.slice(0, 2)];
  test.each(someCases.map((each) => [...each.slice(0, 3), each[3].nonnegative, each[3]]))(
    '%s, %s, %s, x ≥ 0 %s: a NaN is a DivergenceError',
    async (solverName, _, __, ___, problem) => {
      const { data, solver, state, rule } = solverOn(scope, problem, solverName);
      data.measurements.write(data.measurements.read().map((value, at) => (at === 22 ? NaN : value)));
      await expect(solver.solve(state, rule(1e-3))).rejects.toThrow(DivergenceError);
    },
  );

  test.each([smoothCases[2], smoothCases[3], nonnegativeCases[2]])(
    '%s, %s, %s: a solved slice rests',
    async (solverName, _, __, problem) => {
      const { solver, state, rule } = solverOn(scope, problem, solverName);
      const cold = slicesOf(state[0]);
      await solver.solve(state, rule(1e-3));
      const [solvedSlice] = slicesOf(state[0]);
      state[0].write(Float32Array.from([...solvedSlice, ...cold[1]]));
      const { evaluations, errors } = await solver.solve(state, rule(1e-2));
      expect(evaluations[0]).toBe(1);
      expect(evaluations[1]).toBeGreaterThan(5);
      expect(errors[1]).toBeLessThanOrEqual(1e-2);
      // FISTA's test is itself one step.
      expect(distance(slicesOf(state[0])[0], solvedSlice)).toBeLessThanOrEqual(problem.nonnegative ? 1e-4 : 0);
    },
  );

  test('a fixed rule runs all its iterations, and reports each', async () => {
    const { solver, state, rule } = solverOn(scope, smoothCases[1][3], 'pdhg');
    const seen = [];
    await solver.solve(
      state,
      rule(1e3, { fixed: true, maxIterations: 13, report: async ({ iteration }) => seen.push(iteration) }),
    );
    expect(seen).toHaveLength(13);
  });

  test('L-BFGS refuses a model that is not smooth', () => {
    expect(() => solverOn(scope, variationCases[0][3], 'lbfgs')).toThrow(InputError);
  });
});

describe.each(cpuBackends)('in long solves on %s', (_, backend) => {
  const scope = scopeOn(backend);

  test.each(variationCases.slice(0, 3))('%s, %s, %s: reaches the minimiser', async (solverName, _, __, problem) => {
    const { solver, state, rule } = solverOn(scope, problem, solverName);
    await solver.solve(state, rule(0, { fixed: true, maxIterations: 2500 }));
    expect(Math.max(...errorsOf(state[0], problem.solutions()))).toBeLessThan(1e-3);
  });

  test.each(tasks)('the two solvers of the ICNN reach the same minimiser: %s', async (task) => {
    const [smooth, epigraph] = ['lbfgs', 'pdhg'].map((name) => solverOn(scope, tinyProblem('icnn', task), name));
    for (const { solver, state, rule } of [smooth, epigraph]) await solver.solve(state, rule(1e-4));
    expect(Math.max(...errorsOf(smooth.state[0], slicesOf(epigraph.state[0])))).toBeLessThan(2e-4);
  });

  test.each([smoothCases[2], smoothCases[3], nonnegativeCases[2], variationCases[0]])(
    '%s, %s, %s: stalls at the floor of float32, and says so',
    async (solverName, _, __, problem) => {
      const { solver, state, newState, rule } = solverOn(scope, problem, solverName);
      const solved = await solver.solve(state, rule(1e-12));
      expect(Math.max(...solved.evaluations)).toBeLessThan(5000);
      expect(Math.max(...errorsOf(state[0], problem.solutions()))).toBeLessThan(2e-5);
      if (!problem.penalty.smooth || problem.nonnegative) return;
      const adjoint = await solver.solveAdjoint(state, state[0], newState(), rule(1e-12));
      expect(Math.max(...adjoint.evaluations)).toBeLessThan(5000);
      expect(Math.min(...solved.errors, ...adjoint.errors)).toBeGreaterThan(1e-9);
    },
  );
});

test('PDHG reaches the minimiser of learned TV for CT, its slowest case', async () => {
  const [solverName, , , problem] = variationCases[3];
  const { solver, state, rule } = solverOn(scopeOn(cpu), problem, solverName);
  await solver.solve(state, rule(0, { fixed: true, maxIterations: 8000 }));
  expect(Math.max(...errorsOf(state[0], problem.solutions()))).toBeLessThan(1e-3);
});
