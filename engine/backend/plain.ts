/** Formulas on one small slice, in float64 on the host. It is far slower than a backend, and exact enough to test one. */
import type { FilterGradient } from './backend.js';
import { Expression, shapeOf, type FilterBank, type MapName, type Shape } from './expression.js';

const maps: Record<MapName, (a: number, b: number, c: number) => number> = {
  add: (a, b) => a + b,
  subtract: (a, b) => a - b,
  multiply: (a, b) => a * b,
  divide: (a, b) => a / b,
  min: (a, b) => Math.min(a, b),
  max: (a, b) => Math.max(a, b),
  clamp: (a, b, c) => Math.min(Math.max(a, b), c),
  sqrt: Math.sqrt,
  exp: Math.exp,
  log: Math.log,
  select: (a, b, c) => (a > 0 ? b : c),
};

/** Every value is kept with its formula, so what two formulas share is computed once. */
const known = new WeakMap<Expression, Float64Array>();

/** A square image that formulas can read. */
export function plainImage(values: Float64Array): Expression {
  const side = Math.sqrt(values.length);
  const image = new Expression({ kind: 'tensor' }, { slices: 1, channels: 1, rows: side, columns: side });
  known.set(image, values);
  return image;
}

/** `[channels, rows, columns]`. A formula without a shape of its own takes `shape`. */
export function plainValues(formula: Expression, shape = shapeOf(formula)): Float64Array {
  const values = known.get(formula) ?? compute(formula, shape);
  if (formula.shape) known.set(formula, values);
  return values;
}

export function plainFilterGradient({ input, output, size }: FilterGradient): Float64Array {
  const [from, to] = [plainValues(input), plainValues(output)];
  const bank = { outputs: shapeOf(output).channels, inputs: shapeOf(input).channels, size };
  const gradient = new Float64Array(bank.outputs * bank.inputs * size * size);
  forEachRun(bank, shapeOf(input), (tap, source, target, count) => {
    for (let i = 0; i < count; i++) gradient[tap] += from[source + i] * to[target + i];
  });
  return gradient;
}

function compute({ node }: Expression, shape: Shape): Float64Array {
  const { channels, rows, columns } = shape;
  const values = new Float64Array(channels * rows * columns);
  switch (node.kind) {
    case 'tensor':
      throw new RangeError("A backend's tensor cannot be read here.");
    case 'scalar':
      return values.fill(typeof node.value === 'number' ? node.value : node.value[0]);
    case 'index':
      return values.map((_, at) => (node.axis === 'row' ? Math.floor(at / columns) % rows : at % columns));
    case 'map': {
      const [a, b = a, c = a] = node.operands.map((operand) => plainValues(operand, shape));
      return values.map((_, at) => maps[node.name](a[at], b[at], c[at]));
    }
    case 'filter': {
      const [input, { weights }] = [plainValues(node.input), node.bank];
      forEachRun(node.bank, shape, (tap, source, target, count) => {
        for (let i = 0; i < count; i++) values[target + i] += weights[tap] * input[source + i];
      });
      return values;
    }
  }
}

/** Visits each tap with each stretch of a row that it carries from the input to the output. */
function forEachRun(
  { outputs, inputs, size }: Omit<FilterBank, 'weights'>,
  { rows, columns }: Shape,
  visit: (tap: number, source: number, target: number, count: number) => void,
): void {
  const radius = (size - 1) / 2;
  for (let tap = 0; tap < outputs * inputs * size * size; tap++) {
    const [filter, down, across] = [
      Math.floor(tap / size ** 2),
      (Math.floor(tap / size) % size) - radius,
      (tap % size) - radius,
    ];
    const [input, output, left] = [filter % inputs, Math.floor(filter / inputs), Math.max(-across, 0)];
    for (let row = Math.max(-down, 0); row < Math.min(rows - down, rows); row++) {
      const source = (input * rows + row + down) * columns + left + across;
      visit(tap, source, (output * rows + row) * columns + left, columns - Math.abs(across));
    }
  }
}
