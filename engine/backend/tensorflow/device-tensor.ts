import { Tensor, type Backend } from '../backend.js';
import type { Shape } from '../expression.js';
import type { Device } from './device.js';
import type { Handle } from './binding.js';

/** Channels go last, the only layout that TensorFlow convolves on every device. */
export function deviceShape({ slices, channels, rows, columns }: Shape): number[] {
  return [slices, rows, columns, channels];
}

/** TensorFlow's tensors never change, so this one changes by exchanging the one that it holds. */
export class DeviceTensor extends Tensor {
  private current?: Handle;

  constructor(
    backend: Backend,
    private readonly device: Device,
    shape: Shape,
  ) {
    super(backend, shape);
    device.assertRoomFor(deviceShape(shape));
    this.replace(device.tidy(() => device.run('Fill', [device.integers(deviceShape(shape)), device.scalar(0)])));
  }

  get handle(): Handle {
    if (!this.current) throw new RangeError('This tensor has been disposed of.');
    return this.current;
  }

  /** Takes over a handle that nothing else owns. */
  replace(handle: Handle): void {
    this.dispose();
    this.current = this.device.keep(handle);
  }

  write(data: Float32Array): this {
    const { device } = this;
    const [slices, rows, columns, channels] = this.handle.shape;
    const length = slices * channels * rows * columns;
    if (data.length !== length) throw new RangeError(`A tensor of ${length} values cannot take ${data.length}.`);
    const upload = () => device.floats(new Float32Array(data), [slices, channels, rows, columns]);
    this.replace(device.tidy(() => device.transpose(upload(), [0, 2, 3, 1])));
    return this;
  }

  read(): Float32Array {
    const { device } = this;
    const channelsFirst = device.tidy(() => device.transpose(this.handle, [0, 3, 1, 2]));
    try {
      return device.read(channelsFirst);
    } finally {
      device.free(channelsFirst);
    }
  }

  dispose(): void {
    if (this.current) this.device.free(this.current);
    this.current = undefined;
  }
}

export function onDevice(tensor: unknown): DeviceTensor {
  if (!(tensor instanceof DeviceTensor)) throw new TypeError('This tensor belongs to another backend.');
  return tensor;
}
