import { describe, expect, it } from 'vitest';
import { fillDeadBins, findDeadBins } from '../../../engine/preparation/dead-bins.js';
import { anglesOver, discSinogram } from '../../support/sinograms.js';

const bins = 80;
const sound = discSinogram({ angles: anglesOver(100, 180), bins, binSize: 1, axisOffset: 0 }, 40);

const sinogramOf = (data, columns = bins) => ({ slices: 1, rows: data.length / columns, columns, data });

describe('dead bins', () => {
  it('are not found in a sound scan, whose air is constant', () => {
    expect(findDeadBins(sinogramOf(sound), 8)).toEqual([]);
  });

  it('are not confused with the rays that a dense object starves', () => {
    const starved = sound.map((value) => (value > 0.55 ? Infinity : value));
    expect(starved.filter((value) => value === Infinity).length).toBeGreaterThan(500);
    expect(findDeadBins(sinogramOf(starved), 8)).toEqual([]);
  });

  it('are those that always fail, often fail, or are stuck', () => {
    const broken = sound.map((value, index) => {
      const [view, bin] = [Math.floor(index / bins), index % bins];
      if (bin >= 20 && bin < 27) return NaN;
      if (bin === 40 && view % 4 === 0) return Infinity;
      return [33, 34, 50].includes(bin) ? 0 : value;
    });
    expect(findDeadBins(sinogramOf(broken), 1)).toEqual([20, 21, 22, 23, 24, 25, 26, 40, 50]);
    expect(findDeadBins(sinogramOf(broken), 8)).toEqual([20, 21, 22, 23, 24, 25, 26, 33, 34, 40, 50]);
  });

  it('are filled linearly, and from one side at an edge', () => {
    const view = Float32Array.of(NaN, 1, NaN, NaN, 7, NaN);
    const { data, weights } = fillDeadBins(sinogramOf(view, 6), [0, 2, 3, 5]).sinogram;
    expect([...data]).toEqual([1, 1, 3, 5, 7, 7]);
    expect([...weights]).toEqual([0, 1, 0, 0, 1, 0]);
  });
});
