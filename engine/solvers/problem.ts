/** The lower-level problem, Φ(x) = ½‖Ax − u‖²_W + (μ_g/2)‖x‖² + R(x), in the two forms that solvers take. */
import type { Tensor } from '../backend/backend.js';
import type { Expression, FilterBank } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { valueRange, type Stack } from '../core/stack.js';
import type { ThetaGradient } from '../operators/derivatives.js';
import { imageShape, type Forward } from '../operators/forward.js';

/** All of Φ but R, for one batch. */
export interface DataTerm {
  readonly forward: Forward;
  /** u. */
  readonly measurements: Tensor;
  /** W, for each ray. Absent where all are 1. */
  readonly weights?: Tensor;
  /** AᵀWA·1, which shows how firmly the rays hold each pixel. Absent where W is. */
  readonly rowSums?: Tensor;
  /** An upper bound of ‖AᵀWA‖. */
  readonly curvature: number;
  /** μ_g. */
  readonly ridge: number;
  /** Whether x ≥ 0 is required. */
  readonly nonnegative?: boolean;
  /** 1 where x may change, and 0 where it is held as it starts. Only L-BFGS and conjugate gradients heed it. */
  readonly free?: Expression;
}

/** Its tensors last as long as `scope`. */
export function dataTermOf(
  scope: Scope,
  forward: Forward,
  stack: Stack,
  { ridge = 0, nonnegative }: Partial<Pick<DataTerm, 'ridge' | 'nonnegative'>> = {},
): DataTerm {
  const { projector, squaredNorm } = forward;
  const plain = { forward, measurements: scope.upload(stack), curvature: squaredNorm, ridge, nonnegative };
  if (!stack.weights || !projector) return plain;
  const weights = scope.upload({ ...stack, data: stack.weights });
  // No entry of AᵀWA is negative, so its largest row sum bounds its norm.
  using passing = new Scope(scope.backend);
  const [rowSums, sinogram] = [scope.zeros(imageShape(forward, weights)), passing.zeros(weights.shape)];
  projector.project(rowSums.set(1), sinogram);
  projector.backproject(sinogram.set(sinogram.times(weights)), rowSums);
  return { ...plain, weights, rowSums, curvature: valueRange(rowSums.read()).max };
}

/** A rough form of ∇²R(x), for preconditioning: Kᵀ diag(c) K, with K the bank. */
export interface Stiffness {
  readonly bank: FilterBank;
  /** c at x. */
  at(x: Expression): Expression;
  /** c's usual mean. */
  readonly typical: number;
}

/** R where it has a Lipschitz gradient. */
export interface SmoothPenalty {
  readonly stiffness: Stiffness;
  /** Its sum is R(x). */
  value(x: Expression): Expression;
  gradient(x: Expression): Expression;
  /** X ↦ ∇²R(x) X. It may keep what it needs of x in the scope. */
  hessianAt(x: Expression, scope: Scope): (X: Expression) => Expression;
  /** ∂/∂θ ⟨∇R(x), X⟩. */
  mixedDerivative(x: Expression, X: Expression): ThetaGradient[];
}

/** A proximal map at one argument, over all blocks of a variable. */
export interface Prox {
  readonly value: Expression[];
  /** Its derivative there, applied to a direction. */
  jacobian(direction: Expression[]): Expression[];
}

/** A part of a variable, as large as the image. */
export interface Block {
  readonly channels: number;
  readonly step: number;
}

/** R(x) = min over z, max over y of ⟨K(x, z), y⟩ + g(z) − f*(y), with PDHG's steps for z and y. */
export interface SaddlePenalty {
  readonly auxiliaries: readonly Block[];
  readonly duals: readonly Block[];
  /** K, of x followed by the auxiliaries. */
  apply(primal: Expression[]): Expression[];
  transpose(dual: Expression[]): Expression[];
  /** The prox of τg. Absent where g = 0. */
  auxiliaryProx?(z: Expression[]): Prox;
  /** The prox of σf*. */
  dualProx(y: Expression[]): Prox;
  /** Stands in for the paper's y ⊗ X + Y ⊗ x where θ acts on f* too, and not on K alone. */
  readonly mixedDerivative?: SmoothPenalty['mixedDerivative'];
}

/** It has a smooth form for L-BFGS, a saddle form for PDHG, or both. */
export interface Penalty {
  /** The largest curvature of R, or a typical one where R has kinks. */
  readonly curvature: number;
  readonly smooth?: SmoothPenalty;
  /** Given x's step τ, chooses the others so that the step-scaled K has a squared norm of at most `share`. */
  saddle?(tau: number, share: number): SaddlePenalty;
}

/** Φ's derivatives. Each call projects at once, and returns a formula that holds until the next call. */
export class SmoothObjective {
  private readonly buffers?: { readonly sinogram: Tensor; readonly image: Tensor };

  constructor(
    private readonly scope: Scope,
    private readonly data: DataTerm,
    private readonly penalty: SmoothPenalty,
    x: Tensor,
  ) {
    if (data.forward.projector)
      this.buffers = { sinogram: scope.zeros(data.measurements.shape), image: scope.zeros(x.shape) };
  }

  /** ∇Φ(x) = AᵀW(Ax − u) + μ_g x + ∇R(x). */
  gradient(x: Tensor): Expression {
    return this.quadraticPart(x, this.data.measurements)
      .plus(this.penalty.gradient(x))
      .times(this.data.free ?? 1);
  }

  /** X ↦ (AᵀWA + μ_g + ∇²R(x)) X. */
  hessianAt(x: Tensor): (X: Tensor) => Expression {
    const hessian = this.penalty.hessianAt(x, this.scope);
    return (X) =>
      this.quadraticPart(X)
        .plus(hessian(X))
        .times(this.data.free ?? 1);
  }

  private quadraticPart(x: Tensor, u?: Tensor): Expression {
    const { projector } = this.data.forward;
    const ridge = x.times(this.data.ridge);
    if (!projector || !this.buffers) return (u ? x.minus(u) : x).plus(ridge);
    const { sinogram, image } = this.buffers;
    projector.project(x, sinogram);
    const { weights } = this.data;
    if (u || weights) sinogram.set((u ? sinogram.minus(u) : sinogram).times(weights ?? 1));
    projector.backproject(sinogram, image);
    return image.plus(ridge);
  }
}
