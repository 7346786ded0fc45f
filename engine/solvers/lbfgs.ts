/**
 * L-BFGS for a smooth convex function, on each slice of a batch by itself.
 *
 * The two-loop recursion runs on inner products alone, so an iteration passes over memory twice: once to step, once for
 * the gradient and all products. It never needs the function's value, whose decrease float32 soon cannot resolve.
 */
import type { Tensor } from '../backend/backend.js';
import { total, type Expression } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import { clamp, range } from '../core/numbers.js';
import { Stopping, type Solved, type StoppingRule } from './stopping.js';

export const lbfgsPairs = 3;

const mostCuts = 10;

/** Whether a step ended so steeply uphill, beside its slope at the start, that the function may have risen. */
function overshoots(slopeBefore: number, slopeAfter: number): boolean {
  return slopeBefore < 0 && slopeAfter > -0.8 * slopeBefore;
}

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

    const squaredNorms: number[] = [];
    let [searching, move] = [stopping.active, step];
    for (let cuts = 0; searching.length > 0; cuts++) {
      const sums = backend.only(searching, () => {
        // s is the step as float32 took it, which near the floor is not the step that was asked for.
        const moved = x.plus(move);
        const sinceStart = (pair: Tensor, change: Expression) => (cuts === 0 ? change : pair.plus(change));
        backend.evaluate({
          assign: [
            [x, moved],
            [newest.s, sinceStart(newest.s, moved.minus(x))],
          ],
        });
        const gradient = gradientAt(x);
        const y = sinceStart(newest.y, gradient.minus(g));
        const withGradient = [{ s: newest.s, y }, ...pairs].flatMap((pair) => [
          pair.s.times(gradient),
          pair.y.times(gradient),
        ]);
        return backend.evaluate({
          assign: [
            [g, gradient],
            [newest.y, y],
          ],
          sums: [gradient.squared(), newest.s.times(y), y.squared(), ...withGradient],
        }).sums;
      });
      stopping.countEvaluation(searching);
      const [gg, sy, , sg] = sums;
      const overshot = (slice: number) => cuts < mostCuts && overshoots(sg[slice] - sy[slice], sg[slice]);
      for (const slice of searching.filter((each) => !overshot(each))) {
        squaredNorms[slice] = gg[slice];
        histories[slice].add(sums.slice(1).map((product) => product[slice]));
      }
      searching = searching.filter(overshot);
      // Back to where the secant of the slope is level, but at least half of the way and at most nine tenths.
      move = newest.s.times(sg.map((slope, slice) => (sy[slice] > 0 ? -clamp(slope / sy[slice], 0.5, 0.9) : 0)));
    }
    pairs.push(newest);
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

  /** Takes s·y, y·y, s·g and y·g of the new pair, then s·g and y·g of each older one that is kept. */
  add([sy, yy, sg, yg, ...older]: number[]): void {
    if (this.pairs.length === lbfgsPairs) this.pairs.shift();
    this.pairs.forEach((pair, i) => {
      const [sg, yg] = older.slice(2 * i);
      // The new y is the change of g, so its products are the changes of g's.
      pair.sy.push(sg - pair.sg);
      pair.yy.push(yg - pair.yg);
      Object.assign(pair, { sg, yg });
    });
    this.pairs.push({ sg, yg, sy: [sy], yy: [yy] });
    if (sy > 0) this.scale = sy / yy;
  }

  /** −Hg, as coefficients of g and of each s and y. */
  direction(): { g: number; s: number[]; y: number[] } {
    const { pairs, scale } = this;
    const count = pairs.length;
    const s = new Array<number>(lbfgsPairs).fill(0);
    const a = [...s];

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
