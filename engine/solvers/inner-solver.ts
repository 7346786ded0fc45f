/** The two ways to solve the lower level and its adjoint, behind one interface. */
import type { Tensor } from '../backend/backend.js';
import type { Expression, Shape } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { InputError } from '../core/errors.js';
import type { ThetaGradient } from '../operators/derivatives.js';
import { imageShape } from '../operators/forward.js';
import { conjugateGradient } from './conjugate-gradient.js';
import { nonnegativeFista } from './fista.js';
import { lbfgs, lbfgsPairs } from './lbfgs.js';
import { Pdhg } from './pdhg.js';
import { preconditionerAt } from './preconditioner.js';
import { SmoothObjective, type DataTerm, type Penalty } from './problem.js';
import { rampMetricAt } from './ramp-metric.js';
import type { Solved, StoppingRule } from './stopping.js';

export const solverNames = ['lbfgs', 'pdhg'] as const;
export type SolverName = (typeof solverNames)[number];

/** A state is a list of tensors that starts with x, or with X. Solvers continue from it, and leave their result in it. */
export interface InnerSolver {
  stateShapes(): Shape[];
  solve(state: Tensor[], rule: StoppingRule): Promise<Solved>;
  /** ∇²Φ(x) X = −∇ℓ(x). */
  solveAdjoint(solution: Tensor[], lossGradient: Expression, state: Tensor[], rule: StoppingRule): Promise<Solved>;
  /** Terms that add up to ∇_θ ℓ, summed over the batch. */
  hypergradient(solution: Tensor[], adjoint: Tensor[]): ThetaGradient[];
}

export function fastestSolver(penalty: Penalty): SolverName {
  return penalty.smooth ? 'lbfgs' : 'pdhg';
}

/** With `ramp`, L-BFGS takes the dearer preconditioner that also levels AᵀA. */
export function innerSolver(name: SolverName, data: DataTerm, penalty: Penalty, { ramp = false } = {}): InnerSolver {
  return name === 'pdhg'
    ? piggyback(data, penalty)
    : quasiNewton(data, penalty, ramp && !!data.forward.projector && !data.free);
}

/** L-BFGS for x, and conjugate gradients for X. */
function quasiNewton(data: DataTerm, { smooth, curvature }: Penalty, ramp: boolean): InnerSolver {
  if (!smooth) throw new InputError('This model is not smooth, so L-BFGS cannot solve it. Use --solver pdhg.');
  return {
    stateShapes: () => [imageShape(data.forward, data.measurements)],
    async solve([x], rule) {
      using scope = new Scope(x.backend);
      const objective = new SmoothObjective(scope, data, smooth, x);
      const gradient = (at: Tensor) => objective.gradient(at);
      const dataCurvature = data.curvature + data.ridge;
      const lipschitz = dataCurvature + curvature;
      if (data.nonnegative) return await nonnegativeFista(gradient, x, lipschitz, rule);
      if (ramp) return await lbfgs({ ...rampMetricAt(scope, data, smooth.stiffness, x, gradient), lipschitz }, x, rule);
      const precondition = preconditionerAt(scope, data, smooth.stiffness, x);
      const gradients = (at: Tensor) => {
        const g = gradient(at);
        return { g, p: precondition(g) };
      };
      return await lbfgs({ gradients, firstStep: 0.25 / dataCurvature, memory: lbfgsPairs, lipschitz }, x, rule);
    },
    async solveAdjoint([x], lossGradient, [X], rule) {
      using scope = new Scope(x.backend);
      const hessian = new SmoothObjective(scope, data, smooth, x).hessianAt(x);
      return await conjugateGradient(
        hessian,
        lossGradient.times(-1).times(data.free ?? 1),
        X,
        rule,
        preconditionerAt(scope, data, smooth.stiffness, x),
      );
    },
    hypergradient: ([x], [X]) => smooth.mixedDerivative(x, X),
  };
}

/** The paper's Algorithm 2: PDHG on both saddle problems, stopped by the residuals of its Lemmas 2 and 3. */
function piggyback(data: DataTerm, penalty: Penalty): InnerSolver {
  const pdhg = new Pdhg(data, penalty);
  const objectiveIn = (scope: Scope, x: Tensor) =>
    penalty.smooth && !data.nonnegative ? new SmoothObjective(scope, data, penalty.smooth, x) : undefined;
  const squaredNorm = (x: Tensor, residual: Expression) => x.backend.evaluate({ sums: [residual.squared()] }).sums[0];
  return {
    stateShapes: () => pdhg.stateShapes(),
    async solve(state, rule) {
      using scope = new Scope(state[0].backend);
      const objective = objectiveIn(scope, state[0]);
      return await pdhg.solve(state, rule, objective && ((x) => squaredNorm(x, objective.gradient(x))));
    },
    async solveAdjoint(solution, lossGradient, state, rule) {
      using scope = new Scope(state[0].backend);
      const hessian = objectiveIn(scope, solution[0])?.hessianAt(solution[0]);
      const test = hessian && ((X: Tensor) => squaredNorm(X, hessian(X).plus(lossGradient)));
      return await pdhg.solveAdjoint(solution, lossGradient, state, rule, test);
    },
    hypergradient: (solution, adjoint) => pdhg.hypergradient(solution, adjoint),
  };
}
