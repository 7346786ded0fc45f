import { describe, expect, it } from 'vitest';
import { Random } from '../../engine/core/random.js';
import { asColumns, decimate } from '../../renderer/charts/decimate.js';
import { lossChart, maidCharts, plotOf } from '../../renderer/charts/traces.js';

const random = new Random(3);
const noisy = Array.from({ length: 100_000 }, (_, x) => ({ x, y: random.normal() }));

const thin = (points, ...rest) => decimate(asColumns(points), ...rest);

describe('decimate', () => {
  it('leaves few points alone', () => {
    expect(thin(noisy.slice(0, 50), 200)).toEqual(noisy.slice(0, 50));
    expect(thin([], 200)).toEqual([]);
  });

  it('keeps the ends, the order, and the lowest and highest point of every column', () => {
    const kept = thin(noisy, 200);
    expect(kept.length).toBeLessThanOrEqual(402);
    expect([kept[0], kept.at(-1)]).toEqual([noisy[0], noisy.at(-1)]);
    expect(kept).toEqual(kept.toSorted((a, b) => a.x - b.x));
    for (let column = 0; column < 200; column++) {
      const heights = noisy.slice(500 * column, 500 * (column + 1)).map(({ y }) => y);
      expect(kept.map(({ y }) => y)).toEqual(expect.arrayContaining([Math.min(...heights), Math.max(...heights)]));
    }
  });

  it('shows every point of a narrow range, and one beyond each end', () => {
    expect(thin(noisy, 200, [1000.5, 1100.5])).toEqual(noisy.slice(1000, 1102));
  });

  it('copes with points that all share one x', () => {
    const column = noisy.slice(0, 1000).map(({ y }) => ({ x: 7, y }));
    expect(thin(column, 10)).toHaveLength(4);
  });
});

describe('plotOf', () => {
  const line = (type, step, more) => ({ type, step, budget: 10 * step, seconds: step / 2, loss: 9 - step, ...more });
  const pointsIn = (chart, lines, axis) =>
    plotOf(chart, [{ name: 'a', colour: 0, lines }], axis).series.map(({ points }) => points);

  it('follows a trace that grows, and one that is replaced, against any axis', () => {
    const lines = [line('start', 0), line('step', 1)];
    expect(pointsIn(lossChart, lines, 'step')).toEqual([{ x: [0, 1], y: [9, 8] }]);
    expect(pointsIn(lossChart, [...lines, line('step', 2)], 'budget')).toEqual([{ x: [0, 10, 20], y: [9, 8, 7] }]);
    expect(pointsIn(lossChart, [line('start', 0)], 'seconds')).toEqual([{ x: [0], y: [9] }]);
  });

  it('sets rejected trials apart from steps, and keeps them out of the loss', () => {
    const trials = [line('trial', 1, { alpha: 1, accepted: false }), line('trial', 1, { alpha: 0.4, accepted: true })];
    const lines = [...trials, line('step', 1, { alpha: 0.4 })];
    expect(pointsIn(maidCharts[0], lines, 'step').map(({ y }) => y)).toEqual([[0.4], [1]]);
    expect(pointsIn(lossChart, lines, 'step')).toEqual([{ x: [1], y: [8] }]);
  });
});
