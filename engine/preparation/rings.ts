/** A bin that responds unlike its neighbours adds the same offset to every view: a stripe, and a ring in the image. */
import type { Geometry } from '../core/geometry.js';
import { norm, rounded } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { scannedArc } from '../operators/ray-weights.js';
import { findEdges, pairEdges } from './bands.js';
import { fillDeadBins } from './dead-bins.js';
import { findErraticBins } from './erratic-bins.js';
import { type Evidence, fineOffsets } from './fine-stripes.js';
import { interpolate, levelsOf } from './statistics.js';
import { axisBin, listed, type Outcome, sectorMeans } from './step.js';

/** Views are averaged into this many sectors, and a stripe is what the sectors agree on. */
const sectorCount = 24;

/** Over less of a turn, the object's own edges hardly move. */
const shortestArc = (5 / 6) * Math.PI;

/** Soft stripes are sought in bins merged by these factors, as long as there are enough of them to judge by. */
const coarseScales = [2, 4, 8, 16, 32];
const fewestBins = 36;

interface Stripes {
  readonly offsets: Float64Array;
  readonly strong: number;
  /** Whether all bins have offsets, and not just a few. */
  readonly isUneven: boolean;
}

const less = (sectors: readonly Float64Array[], offsets: Float64Array) =>
  sectors.map((profile) => profile.map((value, bin) => value - offsets[bin]));

function findStripes(sectors: readonly Float64Array[], evidence: Omit<Evidence, 'edges'>): Stripes {
  const bands = pairEdges(findEdges(sectors, evidence.axis, 20 * evidence.least), sectors[0].length);
  const fine = fineOffsets(less(sectors, bands.offsets), { ...evidence, edges: bands.left });
  return {
    offsets: bands.offsets.map((offset, bin) => offset + (fine?.[bin] ?? 0)),
    strong: bands.count,
    isUneven: fine !== undefined,
  };
}

function findSoftStripes(sectors: readonly Float64Array[], evidence: Omit<Evidence, 'edges'>, scale: number): Stripes {
  const { axis, least } = evidence;
  // Merged bins lie evenly about the axis, so that a tube's two rims still look alike.
  const start = (axis + 0.5) % scale;
  const count = Math.floor((sectors[0].length - start) / scale);
  const merged = sectors.map((profile) =>
    new Float64Array(count).map((_, bin) => {
      let total = 0;
      for (let part = 0; part < scale; part++) total += interpolate(profile, start + scale * bin + part);
      return total / scale;
    }),
  );
  const coarseBin = (bin: number) => (bin - start + 0.5) / scale - 0.5;
  const found = findStripes(merged, { ...evidence, axis: coarseBin(axis), least: Math.sqrt(scale) * least });
  return { ...found, offsets: sectors[0].map((_, bin) => interpolate(found.offsets, coarseBin(bin))) };
}

export function removeRings(given: Stack, geometry: Geometry, isForced: boolean): Outcome {
  const { columns: bins } = given;
  if (!isForced && (scannedArc(geometry.angles) < shortestArc || given.rows < 16))
    return { sinogram: given, skipped: 'Not sought, as the scan is too short to tell rings from the object.' };
  const { low, high } = levelsOf(given);
  const [axis, least] = [axisBin(geometry), 2e-4 * (high - low)];
  const sectors = sectorMeans(given, geometry.angles, sectorCount);
  let { offsets, strong, isUneven } = findStripes(sectors, { axis, least, isForced, isUneven: false });
  for (const scale of coarseScales.filter((scale) => bins / scale >= fewestBins)) {
    const soft = findSoftStripes(less(sectors, offsets), { axis, least, isForced: false, isUneven }, scale);
    offsets = offsets.map((offset, bin) => offset + soft.offsets[bin]);
    strong += soft.strong;
    isUneven ||= soft.isUneven;
  }
  const erratic = findErraticBins(sectors, axis, 20 * least);
  const size = norm(offsets) / Math.sqrt(bins);
  if (size === 0 && erratic.length === 0) return { sinogram: given };

  const data = given.data.slice();
  for (let start = 0; start < data.length; start += bins) {
    for (let bin = 0; bin < bins; bin++) data[start + bin] -= offsets[bin];
  }
  const done = [
    size > 0 &&
      `subtracted offsets of about ${rounded(size)} from the bins${strong > 0 ? `, with ${strong} strong stripe(s)` : ''}`,
    erratic.length > 0 && `filled erratic bins from their neighbours (${listed(erratic)})`,
  ];
  const { sinogram } = fillDeadBins({ ...given, data }, erratic);
  return { sinogram, did: `Against rings, ${done.filter(Boolean).join(', and ')}.` };
}
