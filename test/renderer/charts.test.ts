import { describe, expect, it } from 'vitest';
import { Random } from '../../engine/core/random.js';
import { decimate } from '../../renderer/charts/decimate.js';

const random = new Random(3);
const noisy = Array.from({ length: 100_000 }, (_, x) => ({ x, y: random.normal() }));

describe('decimate', () => {
  it('leaves few points alone', () => {
    expect(decimate(noisy.slice(0, 50), 200)).toEqual(noisy.slice(0, 50));
    expect(decimate([], 200)).toEqual([]);
  });

  it('keeps the ends, the order, and the lowest and highest point of every column', () => {
    const kept = decimate(noisy, 200);
    expect(kept.length).toBeLessThanOrEqual(402);
    expect([kept[0], kept.at(-1)]).toEqual([noisy[0], noisy.at(-1)]);
    expect(kept).toEqual(kept.toSorted((a, b) => a.x - b.x));
    for (let column = 0; column < 200; column++) {
      const heights = noisy.slice(500 * column, 500 * (column + 1)).map(({ y }) => y);
      expect(kept.map(({ y }) => y)).toEqual(expect.arrayContaining([Math.min(...heights), Math.max(...heights)]));
    }
  });

  it('shows every point of a narrow range, and one beyond each end', () => {
    expect(decimate(noisy, 200, [1000.5, 1100.5])).toEqual(noisy.slice(1000, 1102));
  });

  it('copes with points that all share one x', () => {
    const column = noisy.slice(0, 1000).map(({ y }) => ({ x: 7, y }));
    expect(decimate(column, 10)).toHaveLength(4);
  });
});
