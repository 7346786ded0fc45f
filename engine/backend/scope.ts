import type { Stack } from '../core/stack.js';
import type { Backend, Tensor } from './backend.js';
import { shapeOf, type Expression, type Shape } from './expression.js';

// Node before 18.18 lacks the symbol behind `using`. Compiled code then looks for this one.
(Symbol as { dispose?: symbol }).dispose ??= Symbol.for('Symbol.dispose');

/** Owns tensors and projectors, and frees them together: `using scope = new Scope(backend)`. */
export class Scope {
  private readonly owned: { dispose(): void }[] = [];

  constructor(readonly backend: Backend) {}

  own<T extends { dispose(): void }>(resource: T): T {
    this.owned.push(resource);
    return resource;
  }

  zeros(shape: Shape): Tensor {
    return this.own(this.backend.allocate(shape));
  }

  /** Evaluates a formula into a new tensor. */
  store(value: Expression): Tensor {
    return this.zeros(shapeOf(value)).set(value);
  }

  upload({ slices, rows, columns, data }: Stack): Tensor {
    return this.zeros({ slices, channels: 1, rows, columns }).write(data);
  }

  dispose(): void {
    for (const resource of this.owned.splice(0).reverse()) resource.dispose();
  }

  [Symbol.dispose](): void {
    this.dispose();
  }
}

/** A tensor's values on the host, each channel of each slice as a slice. */
export function download(tensor: Tensor): Stack {
  const { slices, channels, rows, columns } = tensor.shape;
  return { slices: slices * channels, rows, columns, data: tensor.read() };
}
