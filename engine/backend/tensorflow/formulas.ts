import { operandsOf, type Expression, type FilterBank, type MapName, type Shape } from '../expression.js';
import { deviceShape, onDevice } from './device-tensor.js';
import type { Device } from './device.js';
import { toTensorflowFilters } from './filter-layout.js';
import type { Handle } from './binding.js';
import type { Selection } from './selection.js';

export const samePadding = { strides: [1, 1, 1, 1], padding: 'SAME' };

export const operations = {
  add: 'AddV2',
  subtract: 'Sub',
  multiply: 'Mul',
  divide: 'RealDiv',
  min: 'Minimum',
  max: 'Maximum',
  sqrt: 'Sqrt',
  exp: 'Exp',
  log: 'Log',
};

/** Computes a set of expressions. What they share is computed once, and freed straight after its last use. */
export class Formulas {
  private readonly values = new Map<Expression, Handle>();
  private readonly usesLeft = new Map<Expression, number>();

  /** `roots` lists an expression once for each time that it will be passed to `use`. */
  constructor(
    private readonly device: Device,
    private readonly selection: Selection,
    private readonly frame: Shape,
    roots: readonly Expression[],
  ) {
    for (const root of roots) this.countUse(root);
  }

  /** Makes something new of the values of some expressions. */
  use(expressions: readonly Expression[], make: (values: Handle[]) => Handle): Handle {
    const values = expressions.map((expression) => this.valueOf(expression));
    const result = this.device.tidy(() => make(values));
    expressions.forEach((expression, index) => {
      const usesLeft = (this.usesLeft.get(expression) ?? 0) - 1;
      this.usesLeft.set(expression, usesLeft);
      if (usesLeft === 0) this.device.free(values[index]);
    });
    return result;
  }

  private countUse(expression: Expression): void {
    const uses = this.usesLeft.get(expression) ?? 0;
    this.usesLeft.set(expression, uses + 1);
    if (uses === 0) for (const operand of operandsOf(expression)) this.countUse(operand);
  }

  private valueOf(expression: Expression): Handle {
    const value =
      this.values.get(expression) ?? this.use(operandsOf(expression), (inputs) => this.compute(expression, inputs));
    this.values.set(expression, value);
    return value;
  }

  private compute(expression: Expression, inputs: Handle[]): Handle {
    const { device, selection } = this;
    const { node } = expression;
    const shape = expression.shape && deviceShape({ ...expression.shape, slices: selection.slices.length });
    if (shape) device.assertRoomFor(shape);
    switch (node.kind) {
      case 'tensor':
        return selection.take(onDevice(expression));
      case 'scalar': {
        const value = typeof node.value === 'number' ? device.scalar(node.value) : this.perSlice(node.value);
        return shape ? device.run('BroadcastTo', [value, device.integers(shape)]) : value;
      }
      case 'index':
        return this.pixelIndex(node.axis);
      case 'map':
        return this.map(node.name, inputs);
      case 'filter':
        return device.run('Conv2D', [inputs[0], this.filters(node.bank)], samePadding);
    }
  }

  private perSlice(values: readonly number[]): Handle {
    const { slices, batch } = this.selection;
    if (values.length !== batch)
      throw new RangeError(`A batch of ${batch} slices cannot take ${values.length} numbers.`);
    const selected = Float32Array.from(slices, (slice) => values[slice]);
    return this.device.floats(selected, [slices.length, 1, 1, 1]);
  }

  private pixelIndex(axis: 'row' | 'column'): Handle {
    const length = axis === 'row' ? this.frame.rows : this.frame.columns;
    const numbers = Float32Array.from({ length }, (_, index) => index);
    return this.device.floats(numbers, axis === 'row' ? [length, 1, 1] : [length, 1]);
  }

  private map(name: MapName, inputs: Handle[]): Handle {
    const { device } = this;
    const [first, second, third] = inputs;
    if (name === 'clamp') return device.run('Minimum', [device.run('Maximum', [first, second]), third]);
    if (name === 'select')
      return device.run('SelectV2', [device.run('Greater', [first, device.scalar(0)]), second, third]);
    return device.run(operations[name], inputs);
  }

  private filters({ outputs, inputs, size, weights }: FilterBank): Handle {
    return this.device.transpose(this.device.floats(weights, [outputs, inputs, size, size]), toTensorflowFilters);
  }
}
