/** A DICOM-CT-PD series as parallel-beam slices in millimetres, which reconstruct to the radiological view. */
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { limits } from '../../core/limits.js';
import { range } from '../../core/numbers.js';
import { type Stack, subStack, valueRange } from '../../core/stack.js';
import { atAxis, type Gantry, halfFan, SlabRebinner } from '../../operators/rebinning.js';
import type { ScanOptions } from '../scan-options.js';
import { sliceSource } from '../../formats/arrays/slices.js';
import type { ReadContext, Scan } from '../../formats/arrays/sources.js';
import { centralChannelOf } from './central-channel.js';
import { orientationOf } from './orientation.js';
import { choosePlanes, millimetres, USUAL_THICKNESS } from './planes.js';
import { indexSeries, type Series } from './series.js';
import { type Trajectory, trajectoryOf } from './trajectory.js';
import { readViews } from './view.js';
import { waterOf } from './water.js';

const USUAL_SIDE = 512;
/** Slices that share one pass over the files. */
const SLABS_AT_ONCE = 16;

/** Half a turn at the scanner's own sampling. The bins span the field that every view sees. */
function rebinnedGeometry(root: string, gantry: Gantry, { viewsPerTurn }: Trajectory): Geometry {
  const binSize = atAxis(gantry, gantry.channelPitch);
  const bins = 2 * Math.floor((gantry.sourceDistance * Math.sin(halfFan(gantry))) / binSize) + 1;
  const views = Math.floor(viewsPerTurn / 2);
  if (views * bins > limits.rays) {
    throw new InputError(`${root} has ${views * bins} rays in a slice; the limit is ${limits.rays}.`);
  }
  const side = Math.min(USUAL_SIDE, bins);
  const angles = range(views).map((view) => (view * Math.PI) / views);
  return { rows: side, columns: side, pixelSize: (bins * binSize) / side, angles, bins, binSize, axisOffset: 0 };
}

/** From one detector row to half of the detector. */
function thicknessOf({ gantry }: Series, { collimation }: Trajectory, planes: number[], wanted?: number): number {
  const row = collimation / gantry.rows;
  const most = Math.max(collimation / 2, row);
  if (wanted !== undefined && wanted > most) {
    throw new InputError(`--thickness ${wanted}: this detector gives slices of up to ${millimetres(most)} mm.`);
  }
  const spacing = valueRange(planes.slice(1).map((z, index) => z - planes[index])).min;
  return Math.max(wanted ?? Math.min(USUAL_THICKNESS, spacing, most), row);
}

/** Reads each view that any of the slabs needs once, and no other. */
async function rebin(
  { views, gantry }: Series,
  rebinners: readonly SlabRebinner[],
  withPhotons: boolean,
  signal?: AbortSignal,
) {
  const needed = views.filter((view) => rebinners.some((rebinner) => rebinner.needs(view)));
  for await (const { view, samples, photons } of readViews(needed, gantry, signal, withPhotons)) {
    for (const rebinner of rebinners) if (rebinner.needs(view)) rebinner.add(view, samples, photons);
  }
  return rebinners.map((rebinner) => rebinner.finish());
}

/** Rays with and without a count cannot be weighed against each other, so all views must have one. */
function photonsIn({ views }: Series): { known: boolean; notes: string[]; warnings: string[] } {
  const lacking = views.filter(({ hasPhotons }) => !hasPhotons);
  const consequence = 'so every ray is taken to start with the same number';
  const what = 'usable incident photons in tag (7033,1065)';
  if (lacking.length === 0) return { known: true, notes: [], warnings: [] };
  if (lacking.length === views.length)
    return { known: false, notes: [`The views have no ${what}, ${consequence}.`], warnings: [] };
  const warning = `${lacking.length} view(s), first ${lacking[0].path}, have no ${what}, ${consequence}. If they are few, move them out of the folder.`;
  return { known: false, notes: [], warnings: [warning] };
}

export async function openCtPd(root: string, options: ScanOptions, context: ReadContext): Promise<Scan> {
  const indexed = await indexSeries(root, options, context);
  const trajectory = trajectoryOf(root, indexed);
  const { viewsPerTurn, feed, collimation, reach, missingViews } = trajectory;
  const water = waterOf(root, indexed.water, options.water !== undefined);
  const orientation = orientationOf(indexed, options);
  const photons = photonsIn(indexed);
  const flipZ = (z: number): number => (orientation.negatesZ ? 0 - z : z);
  const coverage = trajectory.coverage.map(flipZ).sort((a, b) => a - b);
  const spacing = options.thickness ?? Math.max(USUAL_THICKNESS, collimation / indexed.gantry.rows);
  const planes = choosePlanes(options.z, coverage, spacing);
  const thickness = thicknessOf(indexed, trajectory, planes, options.thickness);

  const middle = flipZ(planes[planes.length >> 1]);
  const centre = await centralChannelOf(indexed, trajectory, middle, options.centre, context);
  const series = { ...indexed, gantry: { ...indexed.gantry, centralChannel: centre.channel } };
  const geometry = rebinnedGeometry(root, series.gantry, trajectory);

  const fill = async (start: number, stack: Stack): Promise<void> => {
    for (let done = 0; done < stack.slices; done += SLABS_AT_ONCE) {
      const some = planes.slice(start + done, start + Math.min(done + SLABS_AT_ONCE, stack.slices));
      const rebinners = some.map(
        (z) => new SlabRebinner(series.gantry, geometry, { z: flipZ(z), thickness, reach }, orientation.axes),
      );
      for (const [index, sinogram] of (await rebin(series, rebinners, photons.known, context.signal)).entries()) {
        if (!sinogram) {
          throw new InputError(
            `${root} lacks views for the slice at z = ${millimetres(some[index])} mm: files are missing, or the ` +
              'table moved too far in a turn. Download the whole series, or choose another --z.',
          );
        }
        const slice = subStack(stack, done + index);
        slice.data.set(sinogram.integrals);
        slice.weights?.set(sinogram.photons);
      }
    }
  };

  const shape = { slices: planes.length, rows: geometry.angles.length, columns: geometry.bins };
  const read = async (start: number, count: number): Promise<Stack> => {
    const counted = photons.known && { weights: new Float32Array(count * shape.rows * shape.columns) };
    const source = sliceSource(
      shape,
      () => root,
      (first, stack) => fill(first, { ...stack, ...counted }),
    );
    return { ...(await source.read(start, count)), ...counted };
  };

  const { gantry, views, study } = series;
  const corner = (-(geometry.rows - 1) * geometry.pixelSize) / 2;
  const path = feed ? `helical at pitch ${(feed / collimation).toFixed(2)}` : 'axial';
  const notes = [
    `${views.length} views of ${gantry.channels} × ${gantry.rows}, ${viewsPerTurn} a turn, ${path}. They cover z from ` +
      `${coverage.map(millimetres).join(' to ')} mm (the files' own z${orientation.negatesZ ? ', negated' : ''}).`,
    `Rebinned to ${planes.length} slice(s) of ${millimetres(thickness)} mm, at z = ${millimetres(planes[0])}` +
      `${planes.length > 1 ? ` to ${millimetres(planes[planes.length - 1])}` : ''} mm.`,
    centre.note,
    ...[orientation, water, photons].flatMap((each) => each.notes),
  ];
  if (missingViews > 0) notes.push(`${missingViews} view(s) are missing; neighbouring and opposite views stand in.`);
  if (options.tags) notes.push(`In place of the files' own tags: ${options.tags}.`);
  return {
    format: 'DICOM-CT-PD',
    geometry,
    measurements: { ...shape, read },
    countsPhotons: true,
    water: water.perMillimetre,
    placement: {
      pixelSpacing: [geometry.pixelSize, geometry.pixelSize],
      orientation: [1, 0, 0, 0, 1, 0],
      positions: planes.map((z) => [corner, corner, z]),
      thickness,
    },
    // Our x and y start at the axis, which is not where the scanner's frame of reference has its origin.
    study: { ...study, patientPosition: orientation.position, frameOfReferenceUid: undefined },
    notes,
    warnings: [orientation, water, photons].flatMap((each) => each.warnings),
  };
}
