/**
 * The primal-dual hybrid gradient method (Chambolle and Pock 2011) for the saddle problem (S), and for its adjoint (ASI).
 * The adjoint iteration is the same one with each prox replaced by its Jacobian at the solution.
 *
 * A state is x, the penalty's auxiliaries, its duals and, for CT, the dual of the data term.
 */
import type { Tensor } from '../backend/backend.js';
import { expression, type Expression, type PerSlice, type Shape } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { InputError } from '../core/errors.js';
import { thetaGradient, type ThetaGradient } from '../operators/derivatives.js';
import { imageShape } from '../operators/forward.js';
import { Movement, slowness } from './movement.js';
import type { DataTerm, Penalty, Prox, SaddlePenalty } from './problem.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

/** Iterations between two stopping tests. */
const testInterval = 10;

/** Among kinks, each step is taken this many times as far. Any factor below 2 converges (Condat 2013). */
const overRelaxation = 1.9;

/** ‖residual‖² of each slice at an iterate, where the problem is smooth enough to have one. */
export type ResidualTest = (x: Tensor) => PerSlice;

interface Maps {
  primal(argument: Expression[]): Expression[];
  dual(argument: Expression[]): Expression[];
  /** What Ax is compared with. */
  readonly measurements: Expression;
  readonly slowness: number;
}

export class Pdhg {
  private readonly saddle: SaddlePenalty;
  private readonly tau: number;
  private readonly dataSigma: number;
  private readonly hasKinks: boolean;

  constructor(
    private readonly data: DataTerm,
    penalty: Penalty,
  ) {
    if (!penalty.saddle)
      throw new InputError('This model has no saddle form, so PDHG cannot solve it. Use --solver lbfgs.');
    // The best τ for a strongly convex problem is 1/√(μL). A and K share the rest of the step condition evenly.
    const { projector, squaredNorm, typicalCurvature } = data.forward;
    this.tau = 1 / Math.sqrt((typicalCurvature + data.ridge) * ((projector ? squaredNorm : 0) + penalty.curvature));
    this.dataSigma = 0.5 / (this.tau * squaredNorm);
    this.hasKinks = !penalty.smooth;
    this.saddle = penalty.saddle(this.tau, projector ? 0.5 : 1);
  }

  stateShapes(): Shape[] {
    const { forward, measurements } = this.data;
    const image = imageShape(forward, measurements);
    const blocks = [...this.saddle.auxiliaries, ...this.saddle.duals].map(({ channels }) => ({ ...image, channels }));
    return [image, ...blocks, ...(forward.projector ? [measurements.shape] : [])];
  }

  solve(state: Tensor[], rule: StoppingRule, test?: ResidualTest): Promise<Solved> {
    const maps: Maps = {
      primal: (argument) => this.primalProx(argument).value,
      dual: (argument) => this.saddle.dualProx(argument).value,
      measurements: this.data.measurements,
      slowness: slowness.solution,
    };
    return this.iterate(state, maps, rule, test);
  }

  async solveAdjoint(
    solution: Tensor[],
    lossGradient: Expression,
    state: Tensor[],
    rule: StoppingRule,
    test?: ResidualTest,
  ): Promise<Solved> {
    using scope = new Scope(state[0].backend);
    // At a fixed point, each prox is taken at the argument that one more iteration would give it.
    const { primal, dual, dataDual } = this.split(solution);
    const fixedPrimal = this.primalArgument(primal, dual, dataDual, scope.zeros(primal[0].shape));
    const primalProx = this.primalProx(fixedPrimal.map((argument) => scope.store(argument)));
    const dualProx = this.saddle.dualProx(this.dualArgument(dual, primal).map((argument) => scope.store(argument)));
    const maps: Maps = {
      primal: ([X, ...Z]) => primalProx.jacobian([X.minus(lossGradient.times(this.tau)), ...Z]),
      dual: (argument) => dualProx.jacobian(argument),
      measurements: expression(0),
      slowness: slowness.adjoint,
    };
    return await this.iterate(state, maps, rule, test);
  }

  /** y ⊗ X + Y ⊗ x, where dual ⊗ primal is ∂/∂θ ⟨K primal, dual⟩. */
  hypergradient(solution: Tensor[], adjoint: Tensor[]): ThetaGradient[] {
    const [{ primal: x, dual: y }, { primal: X, dual: Y }] = [this.split(solution), this.split(adjoint)];
    const outerProduct = (primal: Tensor[], dual: Tensor[]) =>
      this.saddle.apply(primal).map((push, block) => thetaGradient(push, dual[block]));
    return this.saddle.mixedDerivative?.(x[0], X[0]) ?? [...outerProduct(X, y), ...outerProduct(x, Y)];
  }

  private async iterate(state: Tensor[], maps: Maps, rule: StoppingRule, test?: ResidualTest): Promise<Solved> {
    const { primal, dual, dataDual } = this.split(state);
    const [x] = primal;
    const { backend } = x;
    using scope = new Scope(backend);
    const extrapolated = primal.map(({ shape }) => scope.zeros(shape));
    const backprojected = scope.zeros(x.shape);
    const projected = dataDual && scope.zeros(dataDual.shape);
    const pull = this.saddle.transpose(dual)[0].over(this.data.forward.typicalCurvature + this.data.ridge);
    const movement = new Movement(scope, x, pull, maps.slowness);
    // At a kink the movement can stay level for hundreds of iterations while the active set changes.
    const stopping = new Stopping('pdhg', x.shape.slices, rule, test ? 300 : 1500);

    const step = (stretch: number) => {
      const towards = (value: Expression, from: Tensor) =>
        stretch === 1 ? value : from.plus(value.minus(from).times(stretch));
      const next = maps.primal(this.primalArgument(primal, dual, dataDual, backprojected));
      backend.evaluate({
        assign: primal.flatMap((block, i) => [
          [block, towards(next[i], block)] as const,
          [extrapolated[i], next[i].plus(next[i].minus(block))] as const,
        ]),
      });
      const nextDual = maps.dual(this.dualArgument(dual, extrapolated));
      backend.evaluate({ assign: dual.map((block, i) => [block, towards(nextDual[i], block)]) });
      if (dataDual && projected) {
        this.data.forward.projector?.project(extrapolated[0], projected);
        const { dataSigma: sigma } = this;
        // The conjugate of ½W(·)² is ½(·)²/W, so a ray of weight 0 keeps a dual of 0.
        const { weights } = this.data;
        const shrink = weights ? weights.over(weights.plus(sigma)) : 1 / (1 + sigma);
        dataDual.set(towards(dataDual.plus(projected.minus(maps.measurements).times(sigma)).times(shrink), dataDual));
      }
      stopping.countEvaluation();
    };
    const runTest = () => {
      if (test) {
        stopping.countEvaluation();
        return stopping.testResiduals(test(x));
      }
      stopping.testErrors(movement.errorsAt(stopping.iteration));
    };

    if (test) runTest();
    while (await stopping.next()) {
      const { iteration, active } = stopping;
      const isDue = iteration % testInterval === 0 && (test !== undefined || movement.isDue(iteration));
      const mayEnd = isDue || iteration >= rule.maxIterations;
      // A solve ends on a plain step, whose result keeps to the constraints.
      backend.only(active, () => step(this.hasKinks && !mayEnd ? overRelaxation : 1));
      if (mayEnd) backend.only(active, runTest);
    }
    return stopping;
  }

  private split(state: Tensor[]): { primal: Tensor[]; dual: Tensor[]; dataDual?: Tensor } {
    const primals = 1 + this.saddle.auxiliaries.length;
    const duals = primals + this.saddle.duals.length;
    return { primal: state.slice(0, primals), dual: state.slice(primals, duals), dataDual: state.at(duals) };
  }

  /** primal − τKᵀdual, where K includes A. */
  private primalArgument(
    primal: Tensor[],
    dual: Tensor[],
    dataDual: Tensor | undefined,
    backprojected: Tensor,
  ): Expression[] {
    const pulls = this.saddle.transpose(dual);
    if (dataDual) {
      this.data.forward.projector?.backproject(dataDual, backprojected);
      pulls[0] = pulls[0].plus(backprojected);
    }
    const steps = [this.tau, ...this.saddle.auxiliaries.map(({ step }) => step)];
    return primal.map((block, i) => block.plus(pulls[i].times(-steps[i])));
  }

  /** dual + σK primal. */
  private dualArgument(dual: Tensor[], primal: Tensor[]): Expression[] {
    return this.saddle.apply(primal).map((push, i) => dual[i].plus(push.times(this.saddle.duals[i].step)));
  }

  /** For denoising, the data term is part of x's prox. */
  private primalProx([v, ...z]: Expression[]): Prox {
    const { forward, measurements, ridge, nonnegative } = this.data;
    const shrink = 1 / (1 + this.tau * (ridge + (forward.projector ? 0 : 1)));
    const x = (forward.projector ? v : v.plus(measurements.times(this.tau))).times(shrink);
    const rest = this.saddle.auxiliaryProx?.(z) ?? { value: z, jacobian: (direction) => direction };
    return {
      value: [nonnegative ? x.atLeast(0) : x, ...rest.value],
      jacobian: ([X, ...Z]) => [(nonnegative ? x.ifPositive(X, 0) : X).times(shrink), ...rest.jacobian(Z)],
    };
  }
}
