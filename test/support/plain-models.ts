/** Float64 twins of the regularizers and their lower-level problems, for one slice. They share no code with the engine. */
import {
  filled,
  flipped,
  inner,
  jacobianOf,
  matrixOf,
  newton,
  plus,
  solveLinear,
  times,
  unit,
  zeros,
} from './plain-algebra.js';
import { plainConvolve, plainProjectorMatrix } from './plain-operators.js';

export const plainPsi = (v, w) => (v <= 0 ? 0 : v < w ? (v * v) / (2 * w) : v - w / 2);
export const plainSlope = (v, w) => (v <= 0 ? 0 : v < w ? v / w : 1);

const bank = (outputs, inputs, weights) => ({ outputs, inputs, size: 5, weights });

/** R and ∇R of γΣψ(Kx), or of γΣψ(Wψ(Vx)) where θ holds a W too. */
export function plainNetwork({ rows, columns, gamma, w }, theta) {
  const layers = [bank(16, 1, theta.slice(0, 400)), ...(theta.length > 400 ? [bank(4, 16, theta.slice(400))] : [])];
  const responses = (x) => {
    const all = [];
    for (const layer of layers) {
      const input = all.length > 0 ? all[0].map((v) => plainPsi(v, w)) : x;
      all.push(plainConvolve(layer, input, rows, columns));
    }
    return all;
  };
  return {
    responses,
    value: (x) =>
      gamma *
      responses(x)
        .at(-1)
        .reduce((sum, v) => sum + plainPsi(v, w), 0),
    gradient: (x) =>
      responses(x).reduceRight((pull, response, i) => {
        const weighted = response.map((v, at) => plainSlope(v, w) * (pull ? pull[at] : gamma));
        return plainConvolve(layers[i], weighted, rows, columns, true);
      }, undefined),
  };
}

/** A, AᵀW as `At`, and M = AᵀWA + μ_g. */
export function plainData({ rows, columns, geometry, ridge, rayWeights }) {
  const A = geometry ? plainProjectorMatrix(geometry) : matrixOf((x) => x, rows * columns);
  const At = flipped(A).map((column) => column.map((entry, ray) => entry * (rayWeights?.[ray] ?? 1)));
  return { A, At, M: flipped(A).map((column, i) => plus(times(At, column), unit(At.length, i), ridge)) };
}

/** ∇Φ, ∇²Φ and the minimiser for a smooth model. x ≥ 0 is enforced by a steep quadratic wall. */
export function plainSmoothProblem(problem, theta, u) {
  const { At, M } = plainData(problem);
  const network = plainNetwork(problem, theta);
  const wall = problem.nonnegative ? 1e9 : 0;
  const Atu = times(At, u);
  const gradient = (x) =>
    plus(times(M, x), network.gradient(x)).map((value, i) => value - Atu[i] + wall * Math.min(x[i], 0));
  const hessian = (x) =>
    jacobianOf(network.gradient, x, 1e-8).map((row, i) =>
      plus(plus(row, M[i]), unit(x.length, i), x[i] < 0 ? wall : 0),
    );
  return {
    gradient,
    hessian,
    minimiser: (start = solveLinear(M, Atu), fixedHessian = undefined) =>
      newton(gradient, fixedHessian ? () => fixedHessian : hessian, start),
  };
}

/** Forward differences across, then down, with none out of the last column or row. */
export function plainDifferences(x, rows, columns) {
  return [
    ...filled(x.length, (at) => (at % columns < columns - 1 ? x[at + 1] - x[at] : 0)),
    ...filled(x.length, (at) => (at < (rows - 1) * columns ? x[at + columns] - x[at] : 0)),
  ];
}

/**
 * The minimiser for total variation, plain (θ is empty) or learned, by a barrier method on the dual problem:
 * x = M⁻¹(Aᵀu − Dᵀy + s), where (y, s) minimises ½xᵀMx subject to ‖(Ky)_j‖ ≤ γ, and to s ≥ 0 if x ≥ 0 is required.
 */
export function plainVariationMinimiser(problem, theta, u) {
  const { rows, columns, gamma, nonnegative } = problem;
  const n = rows * columns;
  const { At, M } = plainData(problem);
  const B = [
    ...matrixOf((x) => plainDifferences(x, rows, columns), n),
    ...(nonnegative ? matrixOf((x) => x.map((v) => -v), n) : []),
  ];
  const [free, moves] = [solveLinear(M, times(At, u)), B.map((row) => solveLinear(M, row))];
  const movesByPixel = flipped(moves);
  const image = (v) => plus(free, times(movesByPixel, v), -1);
  const quadratic = moves.map((move) => times(B, move));

  // Each disc holds two sparse rows of K, one for each component of y.
  const [across, down] = [0, 1].map((component) => {
    const filters = bank(8, 1, theta.slice(200 * component, 200 * (component + 1)));
    const K = matrixOf((y) => (theta.length > 0 ? plainConvolve(filters, y, rows, columns) : y), n);
    return K.map((row) =>
      row.flatMap((weight, i) => (weight === 0 ? [] : [{ at: component * n + i, weight, component }])),
    );
  });
  const discs = across.map((row, j) => [...row, ...down[j]]);
  const inDisc = (taps, v) => {
    const p = [0, 0];
    for (const { at, weight, component } of taps) p[component] += weight * v[at];
    return { p, room: gamma ** 2 - inner(p, p) };
  };

  let v = filled(B.length, (i) => (i < 2 * n ? 0 : gamma));
  for (let barrier = 1e-3; barrier > 2e-13; barrier /= 10) {
    const gradient = (v) => {
      const g = plus(zeros(B.length), times(B, image(v)), -1);
      for (const taps of discs) {
        const { p, room } = inDisc(taps, v);
        for (const { at, weight, component } of taps)
          g[at] += room > 0 ? (2 * barrier * weight * p[component]) / room : NaN;
      }
      for (let i = 2 * n; i < B.length; i++) g[i] -= v[i] > 0 ? barrier / v[i] : NaN;
      return g;
    };
    const hessian = (v) => {
      const H = quadratic.map((row) => Float64Array.from(row));
      for (const taps of discs) {
        const { p, room } = inDisc(taps, v);
        for (const a of taps)
          for (const b of taps) {
            const bend = Number(a.component === b.component) + (2 * p[a.component] * p[b.component]) / room;
            H[a.at][b.at] += (2 * barrier * a.weight * b.weight * bend) / room;
          }
      }
      for (let i = 2 * n; i < B.length; i++) H[i][i] += barrier / v[i] ** 2;
      return H;
    };
    v = newton(gradient, hessian, v, 1e-4 * barrier);
  }
  return image(v);
}
