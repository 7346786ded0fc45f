/**
 * L-BFGS for a smooth convex function, on each slice of a batch by itself.
 *
 * The two-loop recursion runs on inner products alone, so an iteration passes over memory twice: once to step, once for
 * the gradient and all products. It never needs the function's value, whose decrease float32 soon cannot resolve.
 */
import type { Tensor } from '../backend/backend.js';
import { total, type Expression } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { range } from '../core/numbers.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

export const lbfgsPairs = 3;

export async function lbfgs(
  gradientAt: (x: Tensor) => Expression,
  x: Tensor,
  lipschitz: number,
  rule: StoppingRule,
): Promise<Solved> {
  const { backend, shape } = x;
  using scope = new Scope(backend);
  const stopping = new Stopping('lbfgs', shape.slices, rule, 40);
  const histories = range(shape.slices).map(() => new History(1 / lipschitz));
  /** Steps s and changes y of the gradient, oldest first. */
  const pairs: { s: Tensor; y: Tensor }[] = [];

  const g = scope.zeros(shape);
  const first = gradientAt(x);
  stopping.countEvaluation();
  stopping.testResiduals(backend.evaluate({ assign: [[g, first]], sums: [first.squared()] }).sums[0]);

  while (await stopping.next()) {
    const directions = histories.map((history) => history.direction());
    const step = total([
      g.times(directions.map((direction) => direction.g)),
      ...pairs.flatMap(({ s, y }, i) => [
        s.times(directions.map((d) => d.s[i])),
        y.times(directions.map((d) => d.y[i])),
      ]),
    ]);
    const newest = (pairs.length === lbfgsPairs ? pairs.shift() : undefined) ?? {
      s: scope.zeros(shape),
      y: scope.zeros(shape),
    };

    const [squaredNorms, ...products] = backend.only(stopping.active, () => {
      // s is the step as float32 took it, which near the floor is not the step that was asked for.
      const moved = x.plus(step);
      backend.evaluate({
        assign: [
          [x, moved],
          [newest.s, moved.minus(x)],
        ],
      });
      const gradient = gradientAt(x);
      const y = gradient.minus(g);
      const withGradient = [...pairs, { s: newest.s, y }].flatMap((pair) => [
        pair.s.times(gradient),
        pair.y.times(gradient),
      ]);
      const sums = [gradient.squared(), newest.s.times(y), y.squared(), ...withGradient];
      return backend.evaluate({
        assign: [
          [g, gradient],
          [newest.y, y],
        ],
        sums,
      }).sums;
    });
    pairs.push(newest);
    for (const slice of stopping.active) histories[slice].add(products.map((product) => product[slice]));
    stopping.countEvaluation();
    stopping.testResiduals(squaredNorms);
  }
  return stopping;
}

/** One pair's inner products with the gradient, and with the y of itself and of each later pair. */
interface Products {
  sg: number;
  yg: number;
  readonly sy: number[];
  readonly yy: number[];
}

/** What one slice remembers. */
class History {
  private readonly pairs: Products[] = [];

  constructor(private scale: number) {}

  /** Takes s·y and y·y of the new pair, then s·g and y·g of every pair that is kept. */
  add([sy, yy, ...withGradient]: number[]): void {
    if (this.pairs.length === lbfgsPairs) this.pairs.shift();
    this.pairs.forEach((pair, i) => {
      const [sg, yg] = withGradient.slice(2 * i);
      // The new y is the change of g, so its products are the changes of g's.
      pair.sy.push(sg - pair.sg);
      pair.yy.push(yg - pair.yg);
      Object.assign(pair, { sg, yg });
    });
    const [sg, yg] = withGradient.slice(-2);
    this.pairs.push({ sg, yg, sy: [sy], yy: [yy] });
    if (sy > 0) this.scale = sy / yy;
  }

  /** −Hg, as coefficients of g and of each s and y. */
  direction(): { g: number; s: number[]; y: number[] } {
    const { pairs, scale } = this;
    const count = pairs.length;
    const s = new Array<number>(lbfgsPairs).fill(0);
    const a = [...s];

    // If the last step ended steeper uphill than it began downhill, go back along it to where the secant is level.
    const last = pairs.at(-1);
    if (last && last.sy[0] > 0 && last.sg > last.sy[0] - last.sg) {
      s[count - 1] = -last.sg / last.sy[0];
      return { g: 0, s, y: a };
    }

    const rho = pairs.map(({ sy }) => (sy[0] > 0 ? 1 / sy[0] : 0));
    const yy = (i: number, j: number) => pairs[Math.min(i, j)].yy[Math.abs(i - j)];
    for (let i = count - 1; i >= 0; i--) {
      let sq = pairs[i].sg;
      for (let j = i + 1; j < count; j++) sq -= a[j] * pairs[i].sy[j - i];
      a[i] = rho[i] * sq;
    }
    for (let i = 0; i < count; i++) {
      let yr = scale * pairs[i].yg;
      for (let j = 0; j < count; j++) yr -= scale * a[j] * yy(i, j);
      for (let j = 0; j < i; j++) yr -= s[j] * pairs[j].sy[i - j];
      s[i] = rho[i] * yr - a[i];
    }
    return { g: -scale, s, y: a.map((value) => scale * value) };
  }
}
