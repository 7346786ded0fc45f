/** Bins whose error changes over the scan, or with the light that reaches them. No offset mends their stripe. */
import { range, sum } from '../core/numbers.js';
import { around, consensus, differences, median } from './statistics.js';

/** For each bin, how much its curvature varies between the sectors, as a sum of squares. */
function unrest(sectors: readonly Float64Array[]): Float64Array {
  const curvatures = sectors.map((profile) => differences(differences(profile)));
  const { usual } = consensus(curvatures);
  const squares = new Float64Array(usual.length + 2);
  for (const curvature of curvatures) usual.forEach((value, at) => (squares[at + 1] += (curvature[at] - value) ** 2));
  return squares;
}

/** The share of the unrest about some bins that is left once a line replaces them. The object's would stay. */
function shareLeft(sectors: readonly Float64Array[], first: number, width: number): number {
  const parts = sectors.map((profile) => profile.subarray(first - 3, first + width + 3));
  const bridged = parts.map((part) =>
    part.map((value, at) =>
      at < 3 || at >= 3 + width ? value : part[2] + ((part[3 + width] - part[2]) * (at - 2)) / (width + 1),
    ),
  );
  return sum(unrest(bridged)) / sum(unrest(parts));
}

/** A plate or a wire stays in one bin for a few sectors at most, which then hold nearly all of its unrest. */
function isLasting(sectors: readonly Float64Array[], bin: number): boolean {
  const curvatures = sectors.map((profile) => profile[bin - 1] - 2 * profile[bin] + profile[bin + 1]);
  const usual = median(curvatures);
  const squares = Float64Array.from(curvatures, (curvature) => (curvature - usual) ** 2).sort();
  return sum(squares.subarray(0, Math.floor(0.88 * squares.length))) > 0.2 * sum(squares);
}

/** Runs of one or two bins. `axis` is a bin, and errors below `least` do not matter. */
export function findErraticBins(sectors: readonly Float64Array[], axis: number, least: number): number[] {
  const squares = unrest(sectors);
  const bins = squares.length;
  return range(bins).flatMap((bin) => {
    if (bin < 4 || bin >= bins - 4 || squares[bin] < Math.max(...around(squares, bin, 2))) return [];
    const usual = median(around(squares, bin, 8));
    if (squares[bin] < 12 * usual + sectors.length * (2 * least) ** 2) return [];
    if (!isLasting(sectors, bin)) return [];
    // A rim that wobbles about the axis is as restless on the other side.
    const mirror = Math.round(2 * axis - bin);
    const hasMirror = mirror > 0 && mirror < bins - 1;
    if (hasMirror && Math.max(...around(squares, mirror, 3)) > 0.05 * squares[bin] + 3 * usual) return [];
    const run = [[bin], [bin - 1, bin], [bin, bin + 1]].find(
      (run) => shareLeft(sectors, run[0], run.length) < (hasMirror && run.length === 1 ? 0.1 : 0.02),
    );
    return run ?? [];
  });
}
