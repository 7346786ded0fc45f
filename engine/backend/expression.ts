/**
 * Formulas over batches of slices. Building one computes nothing: a backend evaluates it, and is free to fuse it, so
 * that Kᵀψ′(Kx) is written as it reads and still never stores its 16 channels.
 */

export interface Shape {
  readonly slices: number;
  readonly channels: number;
  readonly rows: number;
  readonly columns: number;
}

/** One number for each slice of a batch. */
export type PerSlice = readonly number[];

export type Operand = Expression | number | PerSlice;

/** Square filters of odd size in PyTorch's `conv2d` layout, `[outputs, inputs, size, size]`. Never changed in place. */
export interface FilterBank {
  readonly outputs: number;
  readonly inputs: number;
  readonly size: number;
  readonly weights: Float32Array;
}

/** `clamp` is (value, low, high). `select` is (test, where test > 0, elsewhere), and a NaN not chosen does not spread. */
export type MapName =
  'add' | 'subtract' | 'multiply' | 'divide' | 'min' | 'max' | 'clamp' | 'sqrt' | 'exp' | 'log' | 'select';

export type Node =
  /** The expression is itself a Tensor. */
  | { readonly kind: 'tensor' }
  | { readonly kind: 'scalar'; readonly value: number | PerSlice }
  /** Each pixel's own row or column number. */
  | { readonly kind: 'index'; readonly axis: 'row' | 'column' }
  | { readonly kind: 'map'; readonly name: MapName; readonly operands: readonly Expression[] }
  /** Cross-correlation with zero padding, which keeps the image's size. */
  | { readonly kind: 'filter'; readonly bank: FilterBank; readonly input: Expression };

export class Expression {
  constructor(
    readonly node: Node,
    /** Absent where the value fits any shape, as a scalar's does. */
    readonly shape?: Shape,
  ) {}

  plus(other: Operand): Expression {
    return map('add', this, other);
  }

  minus(other: Operand): Expression {
    return map('subtract', this, other);
  }

  times(other: Operand): Expression {
    return other === 1 ? this : map('multiply', this, other);
  }

  over(other: Operand): Expression {
    return typeof other === 'number' ? this.times(1 / other) : map('divide', this, other);
  }

  squared(): Expression {
    return this.times(this);
  }

  sqrt(): Expression {
    return map('sqrt', this);
  }

  exp(): Expression {
    return map('exp', this);
  }

  /** The natural logarithm. */
  log(): Expression {
    return map('log', this);
  }

  atMost(other: Operand): Expression {
    return map('min', this, other);
  }

  atLeast(other: Operand): Expression {
    return map('max', this, other);
  }

  clamp(low: Operand, high: Operand): Expression {
    return map('clamp', this, low, high);
  }

  /** `then` where this is above 0, `otherwise` elsewhere. */
  ifPositive(then: Operand, otherwise: Operand): Expression {
    return map('select', this, then, otherwise);
  }
}

export function expression(operand: Operand): Expression {
  return operand instanceof Expression ? operand : new Expression({ kind: 'scalar', value: operand });
}

/** One value at every pixel of a shape. */
export function constant(value: number, shape: Shape): Expression {
  return new Expression({ kind: 'scalar', value }, shape);
}

export function operandsOf({ node }: Expression): readonly Expression[] {
  if (node.kind === 'map') return node.operands;
  return node.kind === 'filter' ? [node.input] : [];
}

export function pixelIndex(axis: 'row' | 'column'): Expression {
  return new Expression({ kind: 'index', axis });
}

/** As `torch.nn.functional.conv2d(input, bank, padding=size // 2)`. */
export function convolve(bank: FilterBank, input: Expression): Expression {
  const shape = shapeOf(input);
  if (shape.channels !== bank.inputs) {
    throw new RangeError(`Filters of ${bank.inputs} input channels cannot take ${describeShape(shape)}.`);
  }
  return new Expression({ kind: 'filter', bank, input }, { ...shape, channels: bank.outputs });
}

export function total(terms: readonly Expression[]): Expression {
  return terms.reduce((sum, term) => sum.plus(term));
}

export function shapeOf({ shape }: Expression): Shape {
  if (!shape) throw new RangeError('This expression holds no tensor, so it has no shape.');
  return shape;
}

export function assertSameShape(a: Shape, b: Shape): void {
  if (a.slices !== b.slices || a.channels !== b.channels || a.rows !== b.rows || a.columns !== b.columns) {
    throw new RangeError(`Shapes ${describeShape(a)} and ${describeShape(b)} do not match.`);
  }
}

function describeShape({ slices, channels, rows, columns }: Shape): string {
  return `[${slices}, ${channels}, ${rows}, ${columns}]`;
}

function map(name: MapName, ...inputs: Operand[]): Expression {
  const operands = inputs.map(expression);
  const shapes = operands.flatMap(({ shape }) => shape ?? []);
  for (const shape of shapes) assertSameShape(shapes[0], shape);
  return new Expression({ kind: 'map', name, operands }, shapes.at(0));
}
