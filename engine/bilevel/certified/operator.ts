/** Small linear operators K whose entries are the parameters θ: a dense matrix, or a bank of filters. */
import { dot, norm, range, sum } from '../../core/numbers.js';

/** Where each parameter stands in the matrix K. */
export interface Layout {
  readonly rows: number;
  readonly columns: number;
  readonly parameters: number;
  readonly entries: readonly { readonly row: number; readonly column: number; readonly parameter: number }[];
  /** The least k for which ‖y ⊗ x‖ ≤ k‖y‖‖x‖ is proven, with y ⊗ x taken with respect to θ. */
  readonly outerProductGain: number;
}

/** θ is K, row by row. */
export function denseLayout(rows: number, columns: number): Layout {
  const entries = range(rows * columns).map((parameter) => ({
    row: Math.floor(parameter / columns),
    column: parameter % columns,
    parameter,
  }));
  return { rows, columns, parameters: entries.length, entries, outerProductGain: 1 };
}

/** θ is `[filters, 1, k, k]`, cross-correlated with a square image under zero padding. k is odd. */
export function filterLayout(filters: number, k: number, side: number): Layout {
  const [pixels, radius] = [side ** 2, (k - 1) / 2];
  const entries = range(filters * k * k).flatMap((parameter) =>
    range(pixels).flatMap((pixel) => {
      const down = Math.floor(pixel / side) + (Math.floor(parameter / k) % k) - radius;
      const across = (pixel % side) + (parameter % k) - radius;
      if (Math.min(down, across) < 0 || Math.max(down, across) >= side) return [];
      return { row: Math.floor(parameter / k ** 2) * pixels + pixel, column: down * side + across, parameter };
    }),
  );
  // Each of a filter's k² taps is an inner product of its channel of y with a shifted x.
  return { rows: filters * pixels, columns: pixels, parameters: filters * k * k, entries, outerProductGain: k };
}

export class Operator {
  /** A proven upper bound on ‖K‖. */
  readonly norm: number;

  constructor(
    readonly layout: Layout,
    private readonly theta: Float64Array,
  ) {
    const units = range(layout.columns).map((at) => new Float64Array(layout.columns).fill(1, at, at + 1));
    this.norm = Math.sqrt(eigenvalueCeiling(units.map((unit) => this.transpose(this.apply(unit)))));
  }

  apply(x: Float64Array): Float64Array {
    const out = new Float64Array(this.layout.rows);
    for (const { row, column, parameter } of this.layout.entries) out[row] += this.theta[parameter] * x[column];
    return out;
  }

  transpose(y: Float64Array): Float64Array {
    const out = new Float64Array(this.layout.columns);
    for (const { row, column, parameter } of this.layout.entries) out[column] += this.theta[parameter] * y[row];
    return out;
  }

  /** y ⊗ x = ∂/∂θ ⟨Kx, y⟩. */
  outerProduct(y: Float64Array, x: Float64Array): Float64Array {
    const out = new Float64Array(this.layout.parameters);
    for (const { row, column, parameter } of this.layout.entries) out[parameter] += y[row] * x[column];
    return out;
  }
}

/** λ_max(G) ≤ ‖G⁶⁴‖_F^(1/64) for a symmetric G. Power iteration would come from below, and prove nothing. */
function eigenvalueCeiling(G: Float64Array[], squarings = 6): number {
  const frobenius = Math.sqrt(sum(G.map((row) => norm(row) ** 2)));
  if (squarings === 0 || frobenius === 0) return frobenius;
  const squared = G.map((row) => row.map((_, j) => dot(row, G[j]) / frobenius ** 2));
  return frobenius * Math.sqrt(eigenvalueCeiling(squared, squarings - 1));
}
