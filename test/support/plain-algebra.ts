/** Dense float64 linear algebra on plain arrays. It shares no code with the engine. */

export const filled = (length, entry) => Array.from({ length }, (_, i) => entry(i));
export const zeros = (length) => filled(length, () => 0);
export const unit = (length, at) => filled(length, (i) => Number(i === at));
export const plus = (a, b, factor = 1) => filled(a.length, (i) => a[i] + factor * b[i]);
export const size = (a) => Math.sqrt(inner(a, a));
export const distance = (a, b) => size(plus(a, b, -1));
export const times = (matrix, x) => matrix.map((row) => inner(row, x));
export const flipped = (matrix) => filled(matrix[0].length, (j) => matrix.map((row) => row[j]));

export function inner(a, b) {
  let total = 0;
  for (let i = 0; i < a.length; i++) total += a[i] * b[i];
  return total;
}

/** The matrix of a linear map. */
export const matrixOf = (map, columns) => flipped(filled(columns, (j) => map(unit(columns, j))));

/** The central difference of a function, with numbers or arrays as values, along a direction. */
export function slopeAlong(f, x, direction, h = 1e-6) {
  const [ahead, behind] = [f(plus(x, direction, h)), f(plus(x, direction, -h))];
  return typeof ahead === 'number' ? (ahead - behind) / (2 * h) : plus(ahead, behind, -1).map((v) => v / (2 * h));
}

export const jacobianOf = (f, x, h) => matrixOf((direction) => slopeAlong(f, x, direction, h), x.length);

/** Gaussian elimination with partial pivoting. */
export function solveLinear(matrix, b) {
  const n = b.length;
  const rows = matrix.map((row, i) => Float64Array.from([...row, b[i]]));
  for (let k = 0; k < n; k++) {
    let best = k;
    for (let i = k; i < n; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[best][k])) best = i;
    [rows[k], rows[best]] = [rows[best], rows[k]];
    for (let i = k + 1; i < n; i++) {
      const factor = rows[i][k] / rows[k][k];
      for (let j = k; j <= n; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  const x = zeros(n);
  for (let i = n - 1; i >= 0; i--) x[i] = (rows[i][n] - inner(x, rows[i])) / rows[i][i];
  return x;
}

/** Finds where the gradient of a convex function vanishes, by Newton steps that are halved until they go downhill. */
export function newton(gradient, hessian, start, decrement = 1e-22) {
  let x = Array.from(start);
  for (let iteration = 0; iteration < 200; iteration++) {
    const g = gradient(x);
    const step = solveLinear(hessian(x), g);
    if (Math.abs(inner(g, step)) < decrement) return plus(x, step, -1);
    let length = 1;
    while (length > 1e-12 && !(inner(gradient(plus(x, step, -length)), step) > -0.1 * inner(g, step))) length /= 2;
    x = plus(x, step, -length);
  }
  throw new Error('The twin did not converge.');
}

/** The largest eigenvalue of a positive semidefinite map, from below. */
export function largestEigenvalue(map, length, iterations = 100) {
  let x = filled(length, (i) => Math.sin(1 + i * i));
  let growth = 0;
  for (let iteration = 0; iteration < iterations; iteration++) {
    const next = map(x);
    growth = size(next) / size(x);
    x = Array.from(next, (value) => value / growth);
  }
  return growth;
}
