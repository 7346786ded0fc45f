import { describe, expect, it } from 'vitest';
import { lowModeFilter } from '../../../engine/solvers/low-modes.js';
import { backends, relativeError, scopeOn } from '../../support/backends.js';

const shape = { slices: 3, channels: 1, rows: 20, columns: 40 };
/** Half periods down and across, for each slice. */
const modes = [
  [0, 0],
  [2, 3],
  [1, 9],
];
const wave = (halfPeriods, at, length) => Math.cos((Math.PI * halfPeriods * (at + 0.5)) / length);
const cosinesTimes = (gains) =>
  Float32Array.from({ length: 3 * 800 }, (_, at) => {
    const [slice, row, column] = [Math.floor(at / 800), Math.floor(at / 40) % 20, at % 40];
    return gains[slice] * wave(modes[slice][0], row, 20) * wave(modes[slice][1], column, 40);
  });

describe.each(backends)('the filter of low modes on %s', (_, backend) => {
  it('scales cosines below the cutoff by their gain and passes the others, in the slices that take part', () => {
    const scope = scopeOn(backend);
    const filter = lowModeFilter(scope, shape, 8, (halfPeriods) => (1 + halfPeriods) / 10);
    const [images, out] = [scope.zeros(shape).write(cosinesTimes([1, 1, 1])), scope.zeros(shape)];
    backend.only([1, 2], () => out.set(filter(images)));
    expect(relativeError(out.read(), cosinesTimes([0, 0.6, 1]))).toBeLessThan(1e-5);
    expect(relativeError(out.set(filter(images)).read(), cosinesTimes([0.1, 0.6, 1]))).toBeLessThan(1e-5);
  });
});
