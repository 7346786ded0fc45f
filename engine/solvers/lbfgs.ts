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

/** In training, more pairs save fewer iterations than their memory traffic costs. */
export const lbfgsPairs = 2;

const mostCuts = 10;

/**
 * Whether a step ended so steeply uphill, beside its slope at the start, that the function may have risen. Slopes
 * within `rounding` say nothing.
 */
function overshoots(slopeBefore: number, slopeAfter: number, rounding: number): boolean {
  return slopeBefore < 0 && slopeAfter > Math.max(-0.8 * slopeBefore, rounding);
}

export interface SmoothFunction {
  /** The gradient g, and p = M⁻¹g with M⁻¹ a guess at the inverse Hessian up to a factor. It may compute g into `room`. */
  gradients(x: Tensor, room: Tensor): { g: Expression; p: Expression };
  /** That factor, for the first step. */
  readonly firstStep: number;
  /** After the first step, the factor is this many times s·y / y·M⁻¹y, which errs on the short side. By default 1. */
  readonly stretch?: number;
  /** How many steps are remembered. */
  readonly memory: number;
  /** Of the gradient. */
  readonly lipschitz: number;
}

export async function lbfgs(
  { gradients, firstStep, stretch = 1, memory, lipschitz }: SmoothFunction,
  x: Tensor,
  rule: StoppingRule,
): Promise<Solved> {
  const { backend, shape } = x;
  using scope = new Scope(backend);
  const zeros = () => scope.zeros(shape);
  /** ‖x‖ of each slice. */
  const sizes = range(shape.slices).fill(0);
  // The gradient's norm can hover for long on a hard problem. It is the floor only where rounding x could explain it.
  const patience = (slice: number, error: number) =>
    error * rule.modulus < 2 ** -22 * lipschitz * sizes[slice] ? 40 : 400;
  const stopping = new Stopping('lbfgs', shape.slices, rule, patience);
  const histories = range(shape.slices).map(() => new History(firstStep, stretch, memory));
  /** Oldest first: steps s, and u = M⁻¹y, where y is the gradient's change over the step. */
  const pairs: { s: Tensor; u: Tensor }[] = [];
  /** The gradient g and p = M⁻¹g, at the start of a step and at its end. */
  let [start, end] = range(2).map(() => ({ g: zeros(), p: zeros() }));

  const storing = (target: Tensor, value: Expression) => (value === target ? [] : [[target, value] as const]);

  const first = gradients(x, start.g);
  stopping.countEvaluation();
  stopping.testResiduals(
    backend.evaluate({
      assign: [...storing(start.g, first.g), [start.p, first.p]],
      sums: [stopping.squared(first.g)],
    }).sums[0],
  );

  while (await stopping.next()) {
    const directions = histories.map((history) => history.direction());
    let move = total([
      start.p.times(directions.map((direction) => direction.p)),
      ...pairs.flatMap(({ s, u }, i) => [
        s.times(directions.map((d) => d.s[i])),
        u.times(directions.map((d) => d.u[i])),
      ]),
    ]);
    const newest = (pairs.length === memory ? pairs.shift() : undefined) ?? { s: zeros(), u: zeros() };
    const [squaredNorms, squaredSteps]: number[][] = [[], []];

    for (let cuts = 0, searching = stopping.active; searching.length > 0; cuts++) {
      const [gg, xx, ss, ...products] = backend.only(searching, () => {
        // s is the step as float32 took it, which near the floor is not the step that was asked for.
        const moved = x.plus(move);
        backend.evaluate({
          assign: [
            [x, moved],
            [newest.s, cuts === 0 ? moved.minus(x) : newest.s.plus(moved.minus(x))],
          ],
        });
        const { g, p } = gradients(x, end.g);
        const [y, u] = [g.minus(start.g), p.minus(start.p)];
        const withGradient = [{ s: newest.s, u }, ...pairs].flatMap((pair) => [pair.s.times(g), pair.u.times(g)]);
        return backend.evaluate({
          assign: [...storing(end.g, g), [end.p, p], [newest.u, u]],
          sums: [
            stopping.squared(g),
            x.squared(),
            stopping.squared(newest.s),
            newest.s.times(y),
            u.times(y),
            ...withGradient,
          ],
        }).sums;
      });
      stopping.countEvaluation(searching);

      const [sy, , sg] = products;
      const overshot = (slice: number) =>
        cuts < mostCuts && overshoots(sg[slice] - sy[slice], sg[slice], 2 ** -23 * Math.sqrt(xx[slice] * gg[slice]));
      for (const slice of searching.filter((each) => !overshot(each))) {
        squaredNorms[slice] = gg[slice];
        squaredSteps[slice] = ss[slice];
        sizes[slice] = Math.sqrt(xx[slice]);
        histories[slice].add(products.map((product) => product[slice]));
      }
      searching = searching.filter(overshot);
      // Back to where the secant of the slope is level, but at least half of the way and at most nine tenths.
      move = newest.s.times(sg.map((slope, slice) => (sy[slice] > 0 ? -clamp(slope / sy[slice], 0.5, 0.9) : 0)));
    }
    pairs.push(newest);
    [start, end] = [end, start];
    stopping.testResiduals(squaredNorms, squaredSteps);
  }
  return stopping;
}

/** One pair's inner products with the gradient, and with the y of itself and of each later pair. */
interface Products {
  sg: number;
  ug: number;
  readonly sy: number[];
  readonly uy: number[];
}

/** What one slice remembers. */
class History {
  private readonly pairs: Products[] = [];

  constructor(
    private scale: number,
    private readonly stretch: number,
    private readonly memory: number,
  ) {}

  /** Takes s·y, u·y, s·g and u·g of the new pair, then s·g and u·g of each older one that is kept. */
  add([sy, uy, sg, ug, ...older]: number[]): void {
    if (this.pairs.length === this.memory) this.pairs.shift();
    this.pairs.forEach((pair, i) => {
      const [sg, ug] = older.slice(2 * i);
      // The new y is the change of g, so its products are the changes of g's.
      pair.sy.push(sg - pair.sg);
      pair.uy.push(ug - pair.ug);
      Object.assign(pair, { sg, ug });
    });
    this.pairs.push({ sg, ug, sy: [sy], uy: [uy] });
    // A step that shows no curvature was lost in rounding, so the next is longer.
    this.scale = sy > 0 && uy > 0 ? (this.stretch * sy) / uy : 2 * this.scale;
  }

  /** −Hg, as coefficients of p and of each s and u. */
  direction(): { p: number; s: number[]; u: number[] } {
    const { pairs, scale } = this;
    const count = pairs.length;
    const s = new Array<number>(this.memory).fill(0);
    const a = [...s];

    const rho = pairs.map(({ sy }) => (sy[0] > 0 ? 1 / sy[0] : 0));
    const uy = (i: number, j: number) => pairs[Math.min(i, j)].uy[Math.abs(i - j)];
    for (let i = count - 1; i >= 0; i--) {
      let sq = pairs[i].sg;
      for (let j = i + 1; j < count; j++) sq -= a[j] * pairs[i].sy[j - i];
      a[i] = rho[i] * sq;
    }
    for (let i = 0; i < count; i++) {
      let yr = scale * pairs[i].ug;
      for (let j = 0; j < count; j++) yr -= scale * a[j] * uy(i, j);
      for (let j = 0; j < i; j++) yr -= s[j] * pairs[j].sy[i - j];
      s[i] = rho[i] * yr - a[i];
    }
    return { p: -scale, s, u: a.map((value) => scale * value) };
  }
}
