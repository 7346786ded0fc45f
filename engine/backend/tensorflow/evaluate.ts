import type { Evaluated, Evaluation, FilterGradient } from '../backend.js';
import { assertSameShape, expression, shapeOf, type Expression, type Shape } from '../expression.js';
import { deviceShape, onDevice } from './device-tensor.js';
import type { Device } from './device.js';
import { toTorchFilters } from './filter-layout.js';
import { Formulas, samePadding } from './formulas.js';
import type { Handle } from './binding.js';
import { Selection } from './selection.js';

/** One pass over a batch, with one read-back for all its sums and gradients. If it throws, no tensor has changed. */
export function evaluate(device: Device, work: Evaluation, confinedTo?: readonly number[]): Evaluated {
  const { sums = [], filterGradients = [] } = work;
  const assign = (work.assign ?? []).map(([target, value]) => ({ target: onDevice(target), value: expression(value) }));
  for (const { target, value } of assign) assertSameShape(target.shape, value.shape ?? target.shape);
  const roots = [
    ...assign.map(({ value }) => value),
    ...sums,
    ...filterGradients.flatMap(({ input, output }) => [input, output]),
  ];
  if (roots.length === 0) return { sums: [], filterGradients: [] };
  const frame = commonFrame([...assign.map(({ target }) => target), ...roots]);
  const selection = new Selection(device, frame.slices, confinedTo);
  const evaluated = {
    sums: sums.map(() => new Array<number>(frame.slices).fill(0)),
    filterGradients: filterGradients.map((gradient) => new Float64Array(filterShape(gradient).reduce((a, b) => a * b))),
  };
  if (selection.slices.length === 0) return evaluated;

  const filled = (value: Handle, shape = frame) =>
    device.run('BroadcastTo', [value, device.integers(deviceShape({ ...shape, slices: selection.slices.length }))]);

  device.tidy(() => {
    const formulas = new Formulas(device, selection, frame, roots);
    const scalars = [
      // In double throughout: MAID compares losses that differ in their last float32 digits.
      ...sums.map((term) =>
        formulas.use([term], ([value]) => device.sum(device.cast(filled(value, term.shape), 'float64'), [1, 2, 3])),
      ),
      ...filterGradients.map((gradient) =>
        formulas.use([gradient.input, gradient.output], ([input, output]) => {
          const inputs = [input, device.integers(filterShape(gradient)), output];
          const filters = device.transpose(device.run('Conv2DBackpropFilter', inputs, samePadding), toTorchFilters);
          return device.cast(device.reshape(filters, [-1]), 'float64');
        }),
      ),
    ];
    const assigned = assign.map(({ target, value }) =>
      formulas.use([value], ([result]) => selection.merge(target, filled(result, target.shape))),
    );
    if (scalars.length > 0) distribute(device.readDoubles(device.concatenate(scalars)), selection.slices, evaluated);
    assign.forEach(({ target }, index) => target.replace(assigned[index]));
    return undefined;
  });
  return evaluated;
}

/** The slices, rows and columns that all parts share, with one channel. */
function commonFrame(parts: readonly Expression[]): Shape {
  const frame = { ...shapeOf(parts.find(({ shape }) => shape) ?? parts[0]), channels: 1 };
  for (const { shape = frame } of parts) assertSameShape(frame, { ...shape, channels: 1 });
  return frame;
}

function filterShape({ input, output, size }: FilterGradient): number[] {
  return [size, size, shapeOf(input).channels, shapeOf(output).channels];
}

function distribute(
  values: Float64Array,
  slices: readonly number[],
  into: { sums: number[][]; filterGradients: Float64Array[] },
): void {
  let next = 0;
  for (const sum of into.sums) for (const slice of slices) sum[slice] = values[next++];
  for (const gradient of into.filterGradients) gradient.set(values.subarray(next, (next += gradient.length)));
}
