import { describe, expect, test } from 'vitest';
import { convolve, expression, pixelIndex } from '../../../engine/backend/expression.js';
import { unflatten } from '../../../engine/core/parameters.js';
import { Random } from '../../../engine/core/random.js';
import { addThetaGradient, banksOf } from '../../../engine/models/model.js';
import { gradientIn, thetaGradient, withSlope } from '../../../engine/operators/derivatives.js';
import { perChannel, scaled, sumChannels, transposed } from '../../../engine/operators/filters.js';
import { backends, normals, relativeError, scopeOn } from '../../support/backends.js';
import { filled, inner, jacobianOf, slopeAlong, times, unit } from '../../support/plain-algebra.js';
import { plainConvolve } from '../../support/plain-operators.js';

const [rows, columns, pixels] = [4, 5, 20];
const random = new Random(3);
const [a, b, along] = filled(3, () => Array.from(normals(pixels, random)));
const gradientOf = (f, at) => filled(at.length, (i) => slopeAlong(f, at, unit(at.length, i)));
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

/** Each as a formula, and on plain numbers. */
const maps = {
  'sum and difference': [(x, y) => x.plus(y).minus(x.times(3)), (x, y) => y - 2 * x],
  'product and square': [(x, y) => x.times(y).times(x.squared()), (x, y) => x ** 3 * y],
  quotient: [(x, y) => x.over(y.times(x).squared().plus(1)), (x, y) => x / ((x * y) ** 2 + 1)],
  'least and most': [
    (x, y) => x.atMost(y).times(x.atLeast(0)).plus(y.atLeast(x)),
    (x, y) => Math.min(x, y) * Math.max(x, 0) + Math.max(x, y),
  ],
  'clamp, in all three': [
    (x, y) => x.times(3).clamp(x.minus(1), x.plus(y.squared())),
    (x, y) => clamp(3 * x, x - 1, x + y * y),
  ],
  root: [(x) => x.squared().plus(0.1).sqrt(), (x) => Math.sqrt(x * x + 0.1)],
  'exp and log': [(x, y) => x.times(y).exp().plus(1).log(), (x, y) => Math.log(1 + Math.exp(x * y))],
  choice: [(x, y) => y.plus(x).ifPositive(x.squared(), x.times(-2)), (x, y) => (x + y > 0 ? x * x : -2 * x)],
  'a value without a shape': [
    (x) => x.times(pixelIndex('row').plus(1)),
    (x, _, at) => x * (Math.floor(at / columns) + 1),
  ],
  'a declared slope': [(x) => withSlope(x.times(0), x, x.exp()), Math.exp],
  'no dependence': [(_, y) => y.squared(), (_, y) => y * y],
};

const shapes = { A: [4, 1, 3, 3], bias: [4], B: [2, 3, 3, 3], gain: [3] };
const theta = Array.from(normals(36 + 4 + 54 + 3, random, 0.4));

/** Two layers with a bias, groups, a transposed and a scaled bank, a gain, and a node that is used twice. */
function network(parameters, x) {
  const { A, bias, B, gain } = banksOf(parameters);
  const lengths = sumChannels(convolve(scaled(A, 2), x).plus(perChannel(bias, x)).squared(), 2)
    .plus(1)
    .sqrt();
  const mixed = convolve(transposed(B), lengths).times(perChannel(gain, x));
  return mixed.times(mixed.squared().plus(1).log());
}

function plainNetwork(numbers, x) {
  const [A, bias, B, gain] = [numbers.slice(0, 36), numbers.slice(36, 40), numbers.slice(40, 94), numbers.slice(94)];
  const channel = (at) => Math.floor(at / pixels);
  const first = plainConvolve({ outputs: 4, inputs: 1, size: 3, weights: A }, x, rows, columns).map(
    (v, at) => 2 * v + bias[channel(at)],
  );
  const lengths = filled(2 * pixels, (at) =>
    Math.hypot(first[at + channel(at) * pixels], first[at + (channel(at) + 1) * pixels], 1),
  );
  return plainConvolve({ outputs: 2, inputs: 3, size: 3, weights: B }, lengths, rows, columns, true)
    .map((v, at) => v * gain[channel(at)])
    .reduce((sum, v) => sum + v * Math.log(1 + v * v), 0);
}

describe.each(backends)('on %s', (_, backend) => {
  const scope = scopeOn(backend);
  const upload = (values) => scope.zeros({ slices: 1, channels: 1, rows, columns }).write(Float32Array.from(values));
  const read = (value) => scope.store(value).read();
  const [x, y, X] = [a, b, along].map(upload);
  const inTheta = (derivative) => {
    const gradient = new Float64Array(theta.length);
    addThetaGradient(backend, { shapes }, [derivative], gradient);
    return gradient;
  };

  test.each(Object.entries(maps))('the gradient of %s agrees with finite differences', (_, [formula, plain]) => {
    const expected = gradientOf(
      (at) =>
        inner(
          along,
          at.map((value, i) => plain(value, b[i], i)),
        ),
      a,
    );
    read(gradientIn(x, formula(x, y), X)).forEach((value, i) => expect(value).toBeCloseTo(expected[i], 4));
  });

  test('a network has the first and second derivatives of its twin, in x and in θ', () => {
    const value = network(unflatten(shapes, Float64Array.from(theta)), x);
    const gradient = gradientIn(x, value);
    const plainGradient = (numbers, at) =>
      filled(pixels, (i) => slopeAlong((z) => plainNetwork(numbers, z), at, unit(pixels, i), 1e-4));
    expect(relativeError(read(gradient), plainGradient(theta, a))).toBeLessThan(1e-5);
    expect(
      relativeError(
        inTheta(thetaGradient(value)),
        gradientOf((numbers) => plainNetwork(numbers, a), theta),
      ),
    ).toBeLessThan(1e-5);

    const hessian = jacobianOf((at) => plainGradient(theta, at), a, 1e-4);
    expect(relativeError(read(gradientIn(x, gradient, X)), times(hessian, along))).toBeLessThan(1e-4);
    const slope = (numbers) => slopeAlong((z) => plainNetwork(numbers, z), a, along, 1e-4);
    const mixed = filled(theta.length, (i) => slopeAlong(slope, theta, unit(theta.length, i), 1e-4));
    expect(relativeError(inTheta(thetaGradient(gradient, X)), mixed)).toBeLessThan(1e-4);
  });

  test("exp and log are exact to float32's last digits over its whole range", () => {
    const powers = filled(pixels, (i) => -80 + 8.4 * i).map(Math.fround);
    read(upload(powers).exp()).forEach((value, i) => expect(value / Math.exp(powers[i])).toBeCloseTo(1, 6));
    const values = [...powers.slice(0, -4).map(Math.exp), 0.75, 0.9999, 1.0001, 1.49].map(Math.fround);
    read(upload(values).log()).forEach((value, i) => expect(value / Math.log(values[i])).toBeCloseTo(1, 6));
    const ends = upload([0, -1, NaN, 1000, -1000, ...filled(15, () => 1)]);
    expect([...read(ends.log()).slice(0, 3)]).toEqual([-Infinity, NaN, NaN]);
    expect([...read(ends.exp()).slice(2, 5)]).toEqual([NaN, Infinity, 0]);
    expect(read(expression(1).over(ends.exp().plus(1)))[3]).toBe(0);
  });
});
