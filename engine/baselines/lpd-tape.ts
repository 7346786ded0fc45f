/**
 * A and Aᵀ are not formulas, so a network that uses them is computed in pieces. The tape keeps each piece's result, and
 * differentiates the whole by going through the pieces backwards.
 */
import type { Tensor } from '../backend/backend.js';
import { operandsOf, shapeOf, type Expression, type Shape } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { gradientIn, thetaGradient, type ThetaGradient } from '../operators/derivatives.js';

type LinearMap = (input: Tensor, out: Tensor) => void;

type Piece = { readonly formula: Expression } | { readonly input: Tensor; readonly transpose: LinearMap };

export class Tape {
  /** By their results, in the order of computing. */
  private readonly pieces = new Map<Expression, Piece>();

  /** The results last as long as `scope`. */
  constructor(private readonly scope: Scope) {}

  store(formula: Expression): Tensor {
    const result = this.scope.store(formula);
    this.pieces.set(result, { formula });
    return result;
  }

  applyLinear(map: LinearMap, transpose: LinearMap, input: Tensor, shape: Shape): Tensor {
    const result = this.scope.zeros(shape);
    map(input, result);
    if (this.pieces.has(input)) this.pieces.set(result, { input, transpose });
    return result;
  }

  /** Gives `collect` the terms of ∂/∂θ Σ along·result, a piece at a time. It must evaluate them before it returns. */
  pullBack(result: Tensor, along: Expression, collect: (terms: ThetaGradient) => void): void {
    const { backend } = this.scope;
    /** The derivatives with respect to results. Each is freed once it has been passed on, so that few exist at once. */
    const pulls = new Map<Expression, Tensor>();
    const addPull = (on: Expression, part: Expression) => {
      const sum = pulls.get(on) ?? backend.allocate(shapeOf(on));
      const value = pulls.has(on) ? sum.plus(part) : part;
      pulls.set(on, sum);
      sum.set(value);
    };
    try {
      addPull(result, along);
      for (const [output, piece] of [...this.pieces].reverse()) {
        const pull = pulls.get(output);
        if (!pull) continue;
        using passing = new Scope(backend);
        pulls.delete(output);
        passing.own(pull);
        if ('formula' in piece) {
          collect(thetaGradient(piece.formula, pull));
          for (const input of new Set(this.resultsIn(piece.formula)))
            addPull(input, gradientIn(input, piece.formula, pull));
        } else {
          const part = passing.zeros(piece.input.shape);
          piece.transpose(pull, part);
          addPull(piece.input, part);
        }
      }
    } finally {
      for (const pull of pulls.values()) pull.dispose();
    }
  }

  private resultsIn(formula: Expression): Expression[] {
    return this.pieces.has(formula) ? [formula] : operandsOf(formula).flatMap((operand) => this.resultsIn(operand));
  }
}
