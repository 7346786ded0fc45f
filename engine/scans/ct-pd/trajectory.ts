/** The path of the source, from the views' own positions: the files store neither the feed nor any direction. */
import { InputError } from '../../core/errors.js';
import { mean } from '../../core/numbers.js';
import { valueRange } from '../../core/stack.js';
import { atAxis, halfFan } from '../../operators/rebinning.js';
import { FileError } from '../../formats/files/bytes.js';
import type { Series } from './series.js';

const TURN = 2 * Math.PI;

export interface Trajectory {
  readonly viewsPerTurn: number;
  /** Table travel in a turn, in mm; 0 for an axial scan. */
  readonly feed: number;
  /** The detector's length along z, at the axis. */
  readonly collimation: number;
  /** How far from a slice the views that make it lie. */
  readonly reach: number;
  /** The scanner's z between which slices have all their views. */
  readonly coverage: readonly [number, number];
  /** Gaps in the instance numbers. */
  readonly missingViews: number;
}

const shortestTurn = (angle: number): number => angle - TURN * Math.round(angle / TURN);

export function trajectoryOf(root: string, { views, gantry, axial }: Series): Trajectory {
  const steps = views.slice(1).map((view, index) => ({
    instances: view.instance - views[index].instance,
    angle: shortestTurn(view.angle - views[index].angle),
    z: view.z - views[index].z,
  }));
  const adjacent = steps.filter(({ instances }) => instances === 1);
  // An axial scan may start each of its turns at any angle, and a damaged view may lie anywhere.
  const sizes = adjacent.map(({ angle }) => Math.abs(angle)).sort((a, b) => a - b);
  const regular = adjacent.filter(({ angle }) => Math.abs(angle) <= 1.5 * sizes[Math.floor(0.9 * sizes.length)]);
  const [angleStep, zStep] = [mean(regular.map(({ angle }) => angle)), mean(regular.map(({ z }) => z))];
  const viewsPerTurn = Math.round(TURN / Math.abs(angleStep));
  if (!(viewsPerTurn >= 8 && views.length >= 0.9 * viewsPerTurn)) {
    throw new InputError(`${root} holds only ${views.length} views, less than a turn. Download the whole series.`);
  }

  const collimation = atAxis(gantry, gantry.rows * gantry.rowPitch);
  const { min, max } = valueRange(views.map(({ z }) => z));
  const missingViews = steps.reduce((total, { instances }) => total + instances - 1, 0);
  const common = { viewsPerTurn, collimation, missingViews };
  if (axial || min === max) {
    // The outermost channels see the least of z, and a slice needs a row's middle.
    const seen = (collimation / 2) * (1 - 1 / gantry.rows) * Math.cos(halfFan(gantry));
    return { ...common, feed: 0, reach: collimation / 2, coverage: [min - seen, max + seen] };
  }

  const astray = steps.findIndex(
    ({ instances, angle, z }) =>
      instances < viewsPerTurn &&
      (Math.abs(shortestTurn(angle - instances * angleStep)) > 4 * Math.abs(angleStep) ||
        Math.abs(z - instances * zStep) > collimation / 8),
  );
  if (astray >= 0) {
    const cause = `its angle or z does not follow on from ${views[astray].path}, so one of them is damaged`;
    throw new FileError(views[astray + 1].path, `${cause}. Download it again, or move it out of the folder.`);
  }
  const feed = Math.abs(zStep) * viewsPerTurn;
  const reach = Math.min(feed, collimation) / 2;
  const margin = Math.min(reach, (max - min) / 2);
  return { ...common, feed, reach, coverage: [min + margin, max - margin] };
}
