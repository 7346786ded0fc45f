/**
 * Small crops of the training images, each scanned as a problem of its own. A crop that is n/N as wide as its slice, seen
 * in n/N of the views through bins of the same width, has n/N of the slice's AᵀA. With √(n/N) of the noise and n/N of γ
 * it is therefore the slice's problem in small, at (n/N)² of the cost.
 */
import type { Scope } from '../../backend/scope.js';
import type { Pairs } from '../../bilevel/piggyback-oracle.js';
import { evenAngles, raySpacing, type Geometry } from '../../core/geometry.js';
import { clamp, mean, range } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { createStack, joinStacks, subStack, valueRange, type Stack } from '../../core/stack.js';
import { applyForward, createForward, type Forward } from '../../operators/forward.js';
import { resizeSquare, turned } from '../../operators/resize.js';
import type { TrainingData } from './data.js';
import type { Settings } from './settings.js';

/** A vector's worth on the widest processor. */
export const cropsInBatch = 16;

export function cropSide({ rows, columns }: { rows: number; columns: number }): number {
  return Math.min(64, rows, columns);
}

/** A crop is magnified or reduced by up to this factor. */
const largestZoom = 1.25;

/** Of the crops that show next to nothing, such as air, this share is kept. */
const flatShareKept = 0.2;

/** With a range of doses, this share of the batches keeps the training's own. */
const usualDoseShare = 0.4;

/** The best γ grows as noise^1.25·√views, to within a tenth from 60 to 400 views and from noise 0.5 to 4. */
const noisePower = 1.25;

/** Far from the noise of the crops' own slices. */
const firstStream = 2 ** 30;

export interface CropBatch extends Pairs {
  readonly gamma: number;
}

/** Makes batch after batch, each from its number alone. Projectors last as long as `scope`. */
export function cropMaker(
  scope: Scope,
  { training, setup }: TrainingData,
  settings: Settings,
): (index: number) => CropBatch {
  const slices = training.flatMap(({ truth }) => range(truth.slices).map((slice) => subStack(truth, slice)));
  const side = Math.min(...training.map(({ truth }) => cropSide(truth)));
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
    const truth = joinStacks(range(cropsInBatch).map(() => drawCrop(slices, side, random, !settings.upright)));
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

function drawCrop(slices: readonly Stack[], side: number, random: Random, turns: boolean): Stack {
  for (;;) {
    const { rows, columns, data } = slices[random.integer(slices.length)];
    const width = clamp(Math.round(side * largestZoom ** random.uniform(-1, 1)), 1, Math.min(rows, columns));
    const [top, left] = [rows, columns].map((length) => random.integer(length - width + 1));
    const cut = createStack(1, width, width);
    for (const row of range(width)) {
      const start = (top + row) * columns + left;
      cut.data.set(data.subarray(start, start + width), row * width);
    }
    const level = mean(cut.data);
    const isFlat = mean(cut.data.map((value) => (value - level) ** 2)) < 0.02 ** 2;
    if (!isFlat || random.uniform() < flatShareKept)
      return turned(resizeSquare(cut, side), turns ? random.integer(8) : 0);
  }
}
