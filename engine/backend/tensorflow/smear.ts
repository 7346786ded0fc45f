import { range } from '../../core/numbers.js';
import type { ViewMap } from '../backend.js';
import type { Shape } from '../expression.js';
import type { Device } from './device.js';
import type { Handle } from './binding.js';

/**
 * Σ sinogram(view, n/d) / d², from `[views·bins, slices]` to `[pixels, slices]`. FBP does this once for a batch, so no
 * table is kept: the device works out the positions, for as many views at a time as `chunkEntries` allows.
 */
export function smear(
  device: Device,
  sinograms: Handle,
  views: readonly ViewMap[],
  { rows, columns }: Shape,
  chunkEntries: number,
): Handle {
  const [rays, slices] = sinograms.shape;
  const bins = rays / views.length;
  const run = (operation: string, ...inputs: Handle[]) => device.run(operation, inputs);
  const doubles = (values: readonly number[], shape: number[]) => device.doubles(Float64Array.from(values), shape);

  // One zero before each view and two after it, so that a position clamped to [−1, bins] has both its neighbours.
  const padding = device.integers([0, 0, 1, 2, 0, 0], [3, 2]);
  const padded = device.reshape(run('Pad', device.reshape(sinograms, [views.length, bins, slices]), padding), [
    -1,
    slices,
  ]);
  const pixels = doubles(
    range(rows * columns).flatMap((pixel) => [Math.floor(pixel / columns), pixel % columns, 1]),
    [rows * columns, 3],
  );

  const step = Math.max(1, Math.floor(chunkEntries / (rows * columns * Math.max(slices, 8))));
  const groups = range(Math.ceil(views.length / step)).map((group) =>
    range(views.length).slice(group * step, (group + 1) * step),
  );
  return device.addUp(groups, (group) => {
    const affine = (part: keyof ViewMap) => {
      const coefficients = doubles(
        group.flatMap((view) => views[view][part]),
        [group.length, 3],
      );
      return device.run('MatMul', [coefficients, pixels], { transpose_b: true });
    };
    const denominator = affine('denominator');
    const unclamped = run('RealDiv', affine('numerator'), denominator);
    const position = run('Minimum', run('Maximum', unclamped, doubles([-1], [])), doubles([bins], []));
    const below = run('Floor', position);
    const neighbour = (offset: number) => {
      const firstBins = doubles(
        group.map((view) => view * (bins + 3) + 1 + offset),
        [group.length, 1],
      );
      return device.gather(padded, device.cast(run('AddV2', below, firstBins), 'int64'));
    };
    const forAllSlices = (values: Handle) => device.reshape(device.cast(values, 'float32'), [group.length, -1, 1]);
    const left = neighbour(0);
    const rise = run('Mul', run('Sub', neighbour(1), left), forAllSlices(run('Sub', position, below)));
    return device.sum(run('RealDiv', run('AddV2', left, rise), forAllSlices(run('Square', denominator))), [0]);
  });
}
