import { range } from '../../core/numbers.js';
import type { Tensor } from '../backend.js';
import { onDevice } from './device-tensor.js';
import type { Device } from './device.js';
import type { Handle } from './binding.js';

/** The slices of a batch that take part in some work. They are gathered before it and scattered back after it. */
export class Selection {
  readonly slices: readonly number[];

  constructor(
    private readonly device: Device,
    readonly batch: number,
    confinedTo?: readonly number[],
  ) {
    this.slices = confinedTo ?? range(batch);
    if (this.slices.some((slice) => slice >= batch)) throw new RangeError(`A batch of ${batch} has no such slice.`);
  }

  /** A new handle to the selected slices of a tensor. */
  take(tensor: Tensor): Handle {
    const { device, slices } = this;
    const { handle } = onDevice(tensor);
    return slices.length === this.batch
      ? device.run('Identity', [handle])
      : device.gather(handle, device.integers(slices));
  }

  /** A new handle to the whole tensor, with `values` in its selected slices. */
  merge(tensor: Tensor, values: Handle): Handle {
    const { device, slices } = this;
    const { handle } = onDevice(tensor);
    if (slices.length === this.batch) return device.run('Identity', [values]);
    return device.run('TensorScatterUpdate', [handle, device.integers(slices, [slices.length, 1]), values]);
  }
}
