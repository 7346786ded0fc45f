import type { Tensor } from '../backend/backend.js';
import type { Expression } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

/** Iterations without progress that make a stall. */
const patience = 200;

/**
 * Minimises a smooth convex function over x ≥ 0 by projected gradient steps with Nesterov's momentum, which restarts
 * when it points uphill (O'Donoghue and Candès 2015). The residual is the gradient mapping.
 */
export async function nonnegativeFista(
  gradientAt: (x: Tensor) => Expression,
  x: Tensor,
  lipschitz: number,
  rule: StoppingRule,
): Promise<Solved> {
  const { backend, shape } = x;
  using scope = new Scope(backend);
  const ahead = scope.store(x.set(x.atLeast(0)));
  const step = scope.zeros(shape);
  const stopping = new Stopping('fista', shape.slices, rule, patience);
  let ages = new Array<number>(shape.slices).fill(0);

  while (await stopping.next()) {
    const [squaredNorms, , squaredSteps] = backend.only(stopping.active, () => {
      const next = ahead.minus(gradientAt(ahead).over(lipschitz)).atLeast(0);
      const mapping = ahead.minus(next).times(lipschitz);
      const moved = next.minus(x);
      const { sums } = backend.evaluate({
        assign: [
          [x, next],
          [step, moved],
        ],
        sums: [stopping.squared(mapping), mapping.times(moved), stopping.squared(moved), stopping.squared(next)],
      });
      // Old momentum cannot shrink a step of one last digit, so it would carry x to and fro for ever.
      const isRounding = (slice: number) => ages[slice] > patience && sums[2][slice] < 2 ** -44 * sums[3][slice];
      ages = ages.map((age, slice) => (sums[1][slice] > 0 || isRounding(slice) ? 0 : age + 1));
      ahead.set(x.plus(step.times(ages.map((age) => age / (age + 3)))));
      return sums;
    });
    stopping.countEvaluation();
    stopping.testResiduals(squaredNorms, squaredSteps);
  }
  return stopping;
}
