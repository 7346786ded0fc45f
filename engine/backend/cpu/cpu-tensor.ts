import { codeOf, OutOfMemoryError } from '../../core/errors.js';
import { Tensor, type Backend } from '../backend.js';
import type { Shape } from '../expression.js';
import type { Device, Handles } from './addon.js';

/** New native buffers of zeros, one for each of `count` slices. */
export function allocateSlices(device: Device, shape: Shape, count: number): Handles {
  const handles: number[] = [];
  try {
    while (handles.length < count) handles.push(device.allocate(shape));
  } catch (error) {
    device.release(Float64Array.from(handles));
    if (codeOf(error) !== 'ENOMEM') throw error;
    throw new OutOfMemoryError('The computer ran out of memory. Close other programs, or use fewer or smaller slices.');
  }
  return Float64Array.from(handles);
}

export class CpuTensor extends Tensor {
  private readonly handles: Handles;

  constructor(
    backend: Backend,
    private readonly device: Device,
    shape: Shape,
  ) {
    super(backend, shape);
    this.handles = allocateSlices(device, shape, shape.slices);
  }

  /** The buffers of some slices, or of all. */
  handlesOf(slices?: readonly number[]): Handles {
    return slices ? Float64Array.from(slices, (slice) => this.handles[slice]) : this.handles;
  }

  /** Takes over new buffers for some slices, and frees the old ones. */
  adopt(slices: readonly number[], handles: Handles): void {
    this.device.release(this.handlesOf(slices));
    slices.forEach((slice, index) => (this.handles[slice] = handles[index]));
  }

  write(data: Float32Array): this {
    this.device.transfer(this.shape, this.handles, data, false);
    return this;
  }

  read(): Float32Array {
    const { slices, channels, rows, columns } = this.shape;
    const data = new Float32Array(slices * channels * rows * columns);
    this.device.transfer(this.shape, this.handles, data, true);
    return data;
  }

  dispose(): void {
    this.device.release(this.handles);
  }
}
