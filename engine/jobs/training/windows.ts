/**
 * Cheap steps without a true image. Some slices are solved whole from three quarters of their views, which gives x₀. A step
 * then solves one window of them again, with the rest held at x₀, and is judged by the other views' rays through it. The same
 * window of every slice has the same rays, so the slices fill a vector's lanes.
 */
import type { Tensor } from '../../backend/backend.js';
import { download, Scope } from '../../backend/scope.js';
import { misfitOn, someOf, type Measured, type SplitViews } from '../../bilevel/loss.js';
import { batchesOf, mean } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import type { Stack } from '../../core/stack.js';
import type { Model, Weights } from '../../models/model.js';
import { applyForward, type Forward } from '../../operators/forward.js';
import { cutSquare, withinRim, type Square } from '../../operators/resize.js';
import { windowOn } from '../../operators/window.js';
import { dataTermOf } from '../../solvers/problem.js';
import { Reconstruction } from '../reconstruction/reconstructor.js';
import { leaveOut, leftOutEvery, roughIterations, type Views } from './left-out.js';
import { isWorthAStep, problemsInBatch, type ProblemSource, type Spend } from './small-problems.js';
import type { Workbench } from './trainer.js';

export function windowSide({ rows, columns }: { rows: number; columns: number }): number {
  return Math.min(80, rows, columns);
}

/** Filters near a window's edge would see a step that the slice does not have, so pixels within this share of it are held. */
const rimShare = 0.1;

/** Fewer would spend most of the time on solving whole slices. */
const fewestStepsForEachSolve = 48;

/** How many steps are taken on the same x₀ of a full group. A window cannot see the lowest frequencies, so x₀ grows stale. */
export function stepsForEachSolve(image: { rows: number; columns: number }): number {
  const windowsToCover = (image.rows * image.columns) / ((1 - 2 * rimShare) * windowSide(image)) ** 2;
  return Math.max(fewestStepsForEachSolve, Math.round(windowsToCover / 2));
}

/** Far from the other uses of a run's seed. */
const firstStream = 2 ** 30;

/** Some slices as they were last solved whole. */
interface Held {
  readonly turn: number;
  readonly scope: Scope;
  readonly split: SplitViews;
  readonly tensors: { readonly x: Tensor; readonly g?: Tensor };
  /** On the host: the images, and u − Ax₀ of the kept and of the left-out views. */
  copies?: { readonly x: Stack; readonly g?: Stack; readonly kept: Stack; readonly leftOut: Stack };
}

export class Windows implements ProblemSource {
  readonly iterations = { lower: 12, adjoint: 16 };
  private readonly groups: { views: Views; first: number; count: number }[];
  private readonly stepsInTurn: number;
  private readonly heldScope: Scope;
  private held?: Held;

  constructor(
    scope: Scope,
    private readonly bench: Workbench,
    scans: readonly Views[],
    private readonly model: Model,
    private readonly spend: Spend,
  ) {
    this.groups = scans.flatMap((views) => {
      const { slices } = views.sinograms;
      const evenSize = Math.ceil(slices / Math.ceil(slices / problemsInBatch));
      return batchesOf(slices, evenSize).map(([first, count]) => ({ views, first, count }));
    });
    // Small groups take shorter turns, so that as many slices get one.
    const fullness = mean(this.groups.map(({ count }) => count)) / problemsInBatch;
    this.stepsInTurn = Math.ceil(fullness * stepsForEachSolve(scans[0].geometry));
    this.heldScope = scope.own(new Scope(scope.backend));
  }

  heldAfter(steps: number): [string, Tensor][] {
    const held = steps % this.stepsInTurn > 0 ? Object.entries(this.heldFor(steps).tensors) : [];
    return held.map(([name, tensor]) => [`windows.${name}`, tensor]);
  }

  async problemsFor(step: number, weights: Weights, scope: Scope) {
    const held = this.heldFor(step);
    if (step % this.stepsInTurn === 0) await this.solveWhole(held, weights);
    const copies = (held.copies ??= copiesOf(held));
    const square = drawSquare(copies.x, new Random(this.bench.settings.seed, firstStream + step));
    const start = cutSquare(copies.x, square);
    const kept = throughWindow(scope, held.split.forward, copies.kept, square, start);
    const leftOut = throughWindow(scope, held.split.leftOut.forward, copies.leftOut, square, start);
    const x = scope.upload(start);
    const free = withinRim(square.side, Math.floor(rimShare * square.side)).ifPositive(0, 1);
    return {
      data: { ...dataTermOf(scope, kept.forward, kept.measurements, this.bench.settings), free },
      loss: misfitOn(scope, leftOut),
      gamma: weights.gamma,
      tensors: { x, X: scope.zeros(x.shape), g: copies.g && scope.upload(cutSquare(copies.g, square)) },
    };
  }

  /** The groups take turns, and each leaves out other views the next time, so that the same noise is not learned again. */
  private heldFor(step: number): Held {
    const turn = Math.floor(step / this.stepsInTurn);
    if (this.held?.turn === turn) return this.held;
    const { heldScope: scope, groups, model } = this;
    scope.dispose();
    const { views, first, count } = groups[turn % groups.length];
    const phase = (1 + Math.floor(turn / groups.length)) % leftOutEvery;
    const split = someOf(leaveOut(scope, views, phase), first, count);
    const image = () =>
      scope.zeros({ slices: count, channels: 1, rows: views.geometry.rows, columns: views.geometry.columns });
    return (this.held = { turn, scope, split, tensors: { x: image(), ...(model.guide && { g: image() }) } });
  }

  private async solveWhole({ split, tensors: { x, g } }: Held, weights: Weights): Promise<void> {
    using scope = new Scope(x.backend);
    const reconstruction = new Reconstruction(scope, split.forward, split.measurements, {
      report: (activity) => this.bench.report('lower level', activity),
      maxIterations: roughIterations,
      onGuide: (first) => g?.set(first),
    });
    x.set(await reconstruction.solve(this.model, weights));
    this.spend(x, reconstruction.evaluations);
  }
}

function copiesOf({ scope, split, tensors }: Held): NonNullable<Held['copies']> {
  const x = download(tensors.x);
  const residualOf = ({ forward, measurements }: Measured) => {
    const { data } = applyForward(scope.backend, forward, x);
    return { ...measurements, data: measurements.data.map((value, ray) => value - data[ray]) };
  };
  return { x, g: tensors.g && download(tensors.g), kept: residualOf(split), leftOut: residualOf(split.leftOut) };
}

function drawSquare(images: Stack, random: Random): Square {
  const side = windowSide(images);
  for (;;) {
    const [top, left] = [images.rows, images.columns].map((length) => random.integer(length - side + 1));
    if (isWorthAStep(cutSquare(images, { top, left, side }), random)) return { top, left, side };
  }
}

/** The window's data are what x₀ leaves of each ray, and what its own part of x₀ gives. The whole operator's norms bound its own. */
function throughWindow(scope: Scope, whole: Forward, residual: Stack, square: Square, start: Stack): Measured {
  if (!whole.geometry) throw new RangeError('Only a CT scan has windows.');
  const { geometry, raysIn } = windowOn(whole.geometry, square);
  const forward = { ...whole, geometry, projector: scope.own(scope.backend.projector(geometry)) };
  const [measurements, own] = [raysIn(residual), applyForward(scope.backend, forward, start).data];
  for (let ray = 0; ray < own.length; ray++) measurements.data[ray] += own[ray];
  return { forward, measurements };
}
