/**
 * Small crops of the training images, each scanned as a problem of its own. A crop that is n/N as wide as its slice, seen
 * in n/N of the views through bins of the same width, has n/N of the slice's AᵀA. With √(n/N) of the noise and n/N of γ
 * it is therefore the slice's problem in small, at (n/N)² of the cost.
 */
import type { Tensor } from '../../backend/backend.js';
import { Scope } from '../../backend/scope.js';
import { distanceFrom, type TruePairs } from '../../bilevel/loss.js';
import { evenAngles, raySpacing, type Geometry } from '../../core/geometry.js';
import { clamp, range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { joinStacks, subStack, valueRange, type Stack } from '../../core/stack.js';
import type { Model, Weights } from '../../models/model.js';
import { applyForward, createForward, type Forward } from '../../operators/forward.js';
import { cutSquare, resizeSquare, turned, withinRim } from '../../operators/resize.js';
import { dataTermOf } from '../../solvers/problem.js';
import { Reconstruction } from '../reconstruction/reconstructor.js';
import { withTruth, type TrainingData } from './data.js';
import type { Settings } from './settings.js';
import { isWorthAStep, problemsInBatch, type ProblemSource, type SmallProblems, type Spend } from './small-problems.js';
import type { Workbench } from './trainer.js';

export function cropSide({ rows, columns }: { rows: number; columns: number }): number {
  return Math.min(64, rows, columns);
}

const usualZoom = 1.25;

/** A crop's rim is an edge that its slice does not have, so errors within this many pixels of it count little. */
const rim = { width: 6, share: 0.05 };

/** With a range of doses, this share of the batches keeps the training's own. */
const usualDoseShare = 0.4;

/** The best γ grows as noise^1.25·√views, to within a tenth from 60 to 400 views and from noise 0.5 to 4. */
const noisePower = 1.25;

/** Far from the noise of the crops' own slices. */
const firstStream = 2 ** 30;

/** The batches are made in the first pass over them, and shuffled for each later one. Each keeps its warm starts. */
export class Crops implements ProblemSource {
  readonly iterations = { lower: 20, adjoint: 12 };
  private readonly batches: SmallProblems[] = [];
  private readonly makeCrops: ReturnType<typeof cropMaker>;
  private readonly count: number;

  constructor(
    private readonly scope: Scope,
    private readonly bench: Workbench,
    private readonly model: Model,
    private readonly spend: Spend,
  ) {
    this.makeCrops = cropMaker(scope, bench.data, bench.settings);
    this.count = Math.ceil((bench.settings.crops ?? 1) / problemsInBatch);
  }

  heldAfter(steps: number): [string, Tensor][] {
    while (this.batches.length < Math.min(steps, this.count)) this.addBatch();
    return this.batches.flatMap(({ tensors }, index) =>
      Object.entries(tensors).map(([name, tensor]): [string, Tensor] => [`crops${index}.${name}`, tensor]),
    );
  }

  async problemsFor(step: number, weights: Weights, scope: Scope): Promise<SmallProblems> {
    const { batches, count } = this;
    if (step >= count) {
      const order = new Random(this.bench.settings.seed, 2 ** 31 + Math.floor(step / count)).shuffled(batches);
      return order[step % count];
    }
    const { forward, measurements, gamma } = this.addBatch();
    const { x, g } = batches[step].tensors;
    const reconstruction = new Reconstruction(scope, forward, measurements);
    x.set(await reconstruction.solveRoughly(this.model, { ...weights, gamma }));
    g?.set(x);
    this.spend(x, reconstruction.evaluations);
    return batches[step];
  }

  private addBatch(): CropBatch {
    const { scope, model, batches } = this;
    const crops = this.makeCrops(batches.length);
    const truth = scope.upload(crops.truth);
    const side = truth.shape.rows;
    const image = () => scope.zeros(truth.shape);
    batches.push({
      data: dataTermOf(scope, crops.forward, crops.measurements, this.bench.settings),
      loss: distanceFrom(truth, withinRim(side, Math.min(rim.width, Math.floor(side / 8))).ifPositive(rim.share, 1)),
      gamma: crops.gamma,
      tensors: { x: image(), X: image(), ...(model.guide && { g: image() }) },
    });
    return crops;
  }
}

interface CropBatch extends TruePairs {
  readonly gamma: number;
}

/** Makes batch after batch, each from its number alone. Projectors last as long as `scope`. */
export function cropMaker(
  scope: Scope,
  { training, setup }: TrainingData,
  settings: Settings,
): (index: number) => CropBatch {
  const truths = withTruth(training).map(({ truth }) => truth);
  const slices = truths.flatMap((truth) => range(truth.slices).map((slice) => subStack(truth, slice)));
  const side = Math.min(...truths.map(cropSide));
  const { geometry } = setup;
  const forwards = new Map<number, Forward>();
  const forwardFor = (views: number) => {
    const forward = forwards.get(views) ?? createForward(scope, geometry && cropGeometry(geometry, side, views));
    forwards.set(views, forward);
    return forward;
  };

  return (index) => {
    const random = new Random(settings.seed, firstStream + index);
    const isUsual = random.uniform() < usualDoseShare;
    const [moreViews, moreNoise] = [settings.viewRange, settings.noiseRange].map((factor = 1) =>
      isUsual ? 1 : factor ** random.uniform(-1, 1),
    );
    const sliceViews = geometry ? moreViews * geometry.angles.length : 1;
    const views = geometry
      ? Math.max(Math.round((sliceViews * side) / Math.max(geometry.rows, geometry.columns)), 1)
      : 1;
    const share = views / sliceViews;
    const forward = forwardFor(views);
    const truth = joinStacks(range(problemsInBatch).map(() => drawCrop(slices, side, random, settings)));
    const measurements = applyForward(scope.backend, forward, truth);
    const noise = moreNoise * setup.noise * Math.sqrt(share);
    measurements.data.forEach((value, i) => (measurements.data[i] = value + noise * random.normal()));
    const gamma = settings.gamma * share * moreNoise ** noisePower * Math.sqrt(geometry ? moreViews : 1);
    return { forward, measurements, truth, gamma };
  };
}

/** So small a part of a fan is parallel. A limited arc stays limited. */
function cropGeometry({ pixelSize, binSize, fan, angles }: Geometry, side: number, views: number): Geometry {
  const spacing = raySpacing({ binSize, fan });
  const { min, max } = valueRange(angles);
  const arc = Math.min(((max - min) * angles.length) / (angles.length - 1) || Math.PI, Math.PI);
  return {
    rows: side,
    columns: side,
    pixelSize,
    angles: evenAngles(views, arc).map((angle) => min + angle),
    bins: Math.max(Math.ceil((Math.SQRT2 * side * pixelSize) / spacing), 2),
    binSize: spacing,
    axisOffset: 0,
  };
}

function drawCrop(
  slices: readonly Stack[],
  side: number,
  random: Random,
  { upright, zoomRange = usualZoom }: Settings,
): Stack {
  for (;;) {
    const slice = slices[random.integer(slices.length)];
    const { rows, columns } = slice;
    const width = clamp(Math.round(side * zoomRange ** random.uniform(-1, 1)), 1, Math.min(rows, columns));
    const [top, left] = [rows, columns].map((length) => random.integer(length - width + 1));
    const cut = cutSquare(slice, { top, left, side: width });
    if (isWorthAStep(cut, random)) return turned(resizeSquare(cut, side), upright ? 0 : random.integer(8));
  }
}
