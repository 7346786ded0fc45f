import { describe, expect, test } from 'vitest';
import { Random } from '../../../engine/core/random.js';
import { projectOntoDisc, shrinkPairs } from '../../../engine/models/disc.js';
import { epigraphConjugateProx } from '../../../engine/models/epigraph.js';
import { conjugateProx } from '../../../engine/models/psi.js';
import { backends, scopeOn } from '../../support/backends.js';
import { distance, filled, plus, size, slopeAlong } from '../../support/plain-algebra.js';
import { plainPsi, plainSlope } from '../../support/plain-models.js';

const [sigma, gamma, w, radius] = [30, 0.7, 0.01, 0.4];

/** Where a rising function crosses 0. */
function crossing(rising, low, high) {
  for (let halving = 0; halving < 100; halving++) {
    const middle = (low + high) / 2;
    if (rising(middle) > 0) high = middle;
    else low = middle;
  }
  return low;
}

/** Each twin solves the optimality condition of its prox by bisection. */
const cases = [
  {
    name: 'the conjugate of ψ',
    blocks: 1,
    prox: ([v]) => conjugateProx(v, sigma, gamma, w),
    // y = γψ′((v − y)/σ).
    twin: ([v]) => [crossing((y) => y - gamma * plainSlope((v - y) / sigma, w), -1, 1)],
  },
  {
    name: 'the conjugate of the epigraph',
    blocks: 2,
    prox: (v) => epigraphConjugateProx(v, sigma, w),
    // The nearest point of the epigraph to (a, b) = v/σ minimises (p − a)² + max(ψ(p) − b, 0)².
    twin(v) {
      const [a, b] = v.map((value) => value / sigma);
      const p = crossing((p) => p - a + plainSlope(p, w) * Math.max(plainPsi(p, w) - b, 0), -1e3, 1e3);
      return plus(v, [p, Math.max(plainPsi(p, w), b)], -sigma);
    },
  },
  {
    name: 'the disc',
    blocks: 2,
    prox: (v) => projectOntoDisc(v, radius),
    // y + λy = v, with the least λ ≥ 0 that puts y in the disc.
    twin: (v) => v.map((value) => value / (1 + crossing((lambda) => radius - size(v) / (1 + lambda), 0, 1e6))),
  },
  {
    name: 'the norm of pairs',
    blocks: 2,
    prox: (v) => shrinkPairs(v, radius),
    // q = tv, with q − v + r·q/‖q‖ = 0 or t = 0.
    twin: (v) => v.map((value) => value * crossing((t) => (t - 1) * size(v) + radius, 0, 1)),
  },
];

describe.each(backends)('on %s', (_, backend) => {
  const scope = scopeOn(backend);

  test.each(cases)('the prox of $name is optimal, and has the right Jacobian', ({ blocks, prox, twin }) => {
    const random = new Random(4);
    const count = 2000;
    // Sizes over five decades, each coordinate its own, reach every branch. The origin is where divisions fail.
    const points = filled(count, (i) =>
      filled(blocks, () => (i === 0 ? 0 : Math.fround(random.normal() * 10 ** random.uniform(-2.5, 2.5)))),
    );
    const directions = filled(count, () => filled(blocks, () => Math.fround(random.normal())));
    const upload = (values) =>
      filled(blocks, (block) =>
        scope
          .zeros({ slices: 1, channels: 1, rows: 40, columns: 50 })
          .write(Float32Array.from(values, (value) => value[block])),
      );
    const { value, jacobian } = prox(upload(points));
    const [values, changes] = [value, jacobian(upload(directions))].map((parts) => {
      const read = parts.map((part) => scope.store(part).read());
      return filled(count, (i) => read.map((part) => part[i]));
    });

    const valueErrors = points.map((point, i) => distance(values[i], twin(point)) / (size(point) + 1e-6));
    expect(Math.max(...valueErrors)).toBeLessThan(2e-6);
    expect(changes[0].every(Number.isFinite)).toBe(true);
    const changeErrors = points.map((point, i) => distance(changes[i], slopeAlong(twin, point, directions[i], 1e-7)));
    expect(Math.max(...changeErrors.slice(1))).toBeLessThan(1e-4);
  });
});
