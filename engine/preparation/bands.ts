/**
 * Strong stripes of any width, found as pairs of steps that stay in the same bins in every view. The rim of a centred
 * tube stays there too, but it is seen again in the mirror image about the axis, and a detector's fault is not.
 */
import { clamp, range, sum } from '../core/numbers.js';
import { around, consensus, deviation, differences, median } from './statistics.js';

/** A sharp change of level between bins `first` and `first + rises.length`. */
export interface Edge {
  readonly first: number;
  readonly rises: Float64Array;
  /** Whether its mirror image about the axis shows the same edge, shows none, or is off the detector. */
  readonly mirror: 'same' | 'none' | 'unseen';
  /** Behind a rim the profile climbs on as a square root, while a step leaves its slope as it was. */
  readonly keepsSlope: boolean;
}

/** The most edges that stripes side by side may have before the level is back. */
const longestChain = 6;

/** Each slope less the median of the seven about it. */
function suddenRises(profile: Float64Array): Float64Array {
  const slopes = differences(profile);
  const window = new Float64Array(7);
  return slopes.map((slope, index) => {
    const first = Math.min(Math.max(index - 3, 0), slopes.length - 7);
    for (let count = 0; count < 7; count++) {
      let at = count;
      for (; at > 0 && window[at - 1] > slopes[first + count]; at--) window[at] = window[at - 1];
      window[at] = slopes[first + count];
    }
    return slope - window[3];
  });
}

/** The edges that nearly all sectors agree on. `axis` is a bin, and rises below `least` do not matter. */
export function findEdges(sectors: readonly Float64Array[], axis: number, least: number): Edge[] {
  const { usual: rises, spread } = consensus(sectors.map(suddenRises));
  const usualRise = deviation(rises);
  // What lies near the axis hardly moves, so there the sectors must agree far better.
  const unsteadiness = (at: number) => (Math.abs(at + 0.5 - axis) < 5 ? 5 : 1.3) * spread[at];
  const isSharp = (at: number, sign: number, share = 1) =>
    sign * rises[at] > share * Math.max(4 * usualRise, unsteadiness(at), least);
  const trendAt = (at: number) => median(sectors.map((profile) => profile[at + 1] - profile[at])) - rises[at];

  function edgeAt(first: number, end: number, sign: number): Edge {
    const own = rises.slice(first, end);
    const peak = Math.max(...own.map(Math.abs));
    const bend = Math.abs(trendAt(Math.min(end + 1, rises.length - 1)) - trendAt(Math.max(first - 2, 0)));
    const edge = { first, rises: own, keepsSlope: bend < 0.15 * peak + Math.min(3 * usualRise, 0.15 * peak) };
    const opposite = Math.round(2 * axis - (first + end - 1) / 2 - 1);
    if (opposite < 0 || opposite >= rises.length) return { ...edge, mirror: 'unseen' };
    const echo = Math.max(...around(rises, opposite, 2).map((rise) => -sign * rise));
    return { ...edge, mirror: echo > clamp(3 * usualRise, 0.2 * peak, 0.5 * peak) ? 'same' : 'none' };
  }

  const edges: Edge[] = [];
  for (let at = 0, taken = 0; at < rises.length; at++) {
    const sign = Math.sign(rises[at]);
    if (at < taken || !isSharp(at, sign)) continue;
    let [first, end] = [at, at + 1];
    while (first > taken && isSharp(first - 1, sign, 0.6)) first--;
    while (isSharp(end, sign, 0.6)) end++;
    edges.push(edgeAt(first, end, sign));
    taken = end;
  }
  return edges;
}

/** What fails to cancel in a run of edges, over the furthest that the level gets from where it began. */
function gapOf(chain: readonly Edge[]): number {
  let [level, furthest] = [0, 0];
  for (const { rises } of chain) furthest = Math.max(furthest, Math.abs((level += sum(rises))));
  return Math.abs(level) / furthest;
}

/** The shortest run of edges from `start` on that comes back to about the level where it began, if there is one. */
function closedChain(edges: readonly Edge[], start: number, widest: number): Edge[] | undefined {
  return range(longestChain - 1)
    .map((more) => edges.slice(start, start + more + 2))
    .find((chain) => chain[chain.length - 1].first - chain[0].first <= widest && gapOf(chain) < 0.35);
}

const countOf = (edges: readonly Edge[], mirror: Edge['mirror']): number =>
  edges.filter((edge) => edge.mirror === mirror).length;

/** One of a stripe's edges may have a mirror image by chance. Then, or with no mirror to tell by, it must be clean. */
function isStripe(chain: readonly Edge[], isMostlyRims: boolean): boolean {
  if (countOf(chain, 'none') === chain.length) return true;
  const isClean = gapOf(chain) < 0.12 && chain.every(({ keepsSlope }) => keepsSlope);
  return isClean && !isMostlyRims && (countOf(chain, 'same') === 0 || countOf(chain, 'none') > 0);
}

/** Adds the level between the edges. What fails to cancel is shared among the rises, each by its size. */
function addStripe(offsets: Float64Array, chain: readonly Edge[]): void {
  const all = chain.flatMap(({ rises }) => [...rises]);
  const surplus = sum(all) / sum(all.map(Math.abs));
  const slopes = new Map(chain.flatMap(({ first, rises }) => [...rises].map((rise, i) => [first + i, rise])));
  for (let at = chain[0].first, level = 0, end = Math.max(...slopes.keys()); at < end; at++) {
    const rise = slopes.get(at) ?? 0;
    offsets[at + 1] += level += rise - surplus * Math.abs(rise);
  }
}

export interface Bands {
  /** For each bin. */
  readonly offsets: Float64Array;
  readonly count: number;
  /** The edges that may be the object's. */
  readonly left: readonly Edge[];
}

/** Narrow stripes are paired first, lest the gap between two of them be taken for a wide one. */
export function pairEdges(edges: readonly Edge[], bins: number): Bands {
  const offsets = new Float64Array(bins);
  const [open, left] = [[...edges], [] as Edge[]];
  const isMostlyRims = countOf(edges, 'same') > 1.5 * countOf(edges, 'none');
  let count = 0;
  for (const widest of [1, 3, 8, bins / 5]) {
    for (let start = 0; start < open.length; start++) {
      const chain = closedChain(open, start, widest);
      if (!chain) continue;
      open.splice(start--, chain.length);
      if (!isStripe(chain, isMostlyRims)) left.push(...chain);
      else {
        addStripe(offsets, chain);
        count++;
      }
    }
  }
  return {
    offsets,
    count,
    left: [...left, ...open].filter(
      ({ mirror, keepsSlope }) => mirror === 'same' || (mirror === 'unseen' && !keepsSlope),
    ),
  };
}
