/** Operations for tfjs's automatic differentiation. Images are `[slices, rows, columns, channels]`. */
import type { GradSaveFunc, Rank, Tensor as TfjsTensor, Tensor4D } from '@tensorflow/tfjs-core';
import type { Projector, Tensor } from '../backend.js';
import type { Handle } from './binding.js';
import { DeviceTensor, deviceShape } from './device-tensor.js';
import { dataTypes, Device } from './device.js';
import { samePadding } from './formulas.js';
import type { Library } from './library.js';

type Differentiable = (input: Tensor4D) => Tensor4D;

export class Autodiff {
  private readonly device: Device;

  constructor(private readonly library: Library) {
    this.device = new Device(library.kernels.binding);
  }

  /** A and Aᵀ of any backend, each the other's gradient. They work in the two tensors, and leave the device only if those do. */
  projections(
    projector: Projector,
    images: Tensor,
    sinograms: Tensor,
  ): Record<'project' | 'backproject', Differentiable> {
    const forward = (value: Tensor4D) => {
      projector.project(this.send(value, images), sinograms);
      return this.fetch(sinograms);
    };
    const transpose = (value: Tensor4D) => {
      projector.backproject(this.send(value, sinograms), images);
      return this.fetch(images);
    };
    const withGradient = (apply: Differentiable, gradFunc: Differentiable) =>
      this.library.tf.customGrad((input) => ({ value: apply(input as Tensor4D), gradFunc }));
    return { project: withGradient(forward, transpose), backproject: withGradient(transpose, forward) };
  }

  /** With zero padding. Its transpose is a convolution with the filters turned round, which is faster than TensorFlow's own. */
  convolve(input: Tensor4D, filters: Tensor4D): Tensor4D {
    const { tf } = this.library;
    const { device } = this;
    const gradFunc = (dy: Tensor4D, [x, k]: TfjsTensor[]) => [
      tf.conv2d(dy, tf.transpose(tf.reverse(k as Tensor4D, [0, 1]), [0, 1, 3, 2]), 1, 'same'),
      this.onDevice([x, dy], ([image, output]) =>
        device.run('Conv2DBackpropFilter', [image, device.integers(k.shape), output], samePadding),
      ),
    ];
    return tf.customGrad<Tensor4D>((x, k, save) => {
      (save as GradSaveFunc)([x, k] as Tensor4D[]);
      return { value: tf.conv2d(x as Tensor4D, k as Tensor4D, 1, 'same'), gradFunc };
    })(input, filters);
  }

  /** tfjs's own gradient of max(·, 0) fills whole images with ones on the host. TensorFlow's is one operation. */
  relu(input: Tensor4D): Tensor4D {
    const { tf } = this.library;
    return tf.customGrad<Tensor4D>((x, save) => {
      const value = tf.relu(x as Tensor4D);
      (save as GradSaveFunc)([value]);
      return {
        value,
        gradFunc: (dy, saved) => this.onDevice([dy, ...saved], (inputs) => this.device.run('ReluGrad', inputs)),
      };
    })(input);
  }

  /** Runs TensorFlow's operations on tfjs's tensors. */
  private onDevice(inputs: TfjsTensor[], work: (inputs: Handle[]) => Handle): Tensor4D {
    return this.library.kernels.createOutputTensor(this.device.tidy(() => work(this.handles(inputs)))) as Tensor4D;
  }

  private handles(tensors: TfjsTensor[]): Handle[] {
    const ids = this.library.kernels.getInputTensorIds(tensors);
    return tensors.map(({ shape }, index) => ({ id: ids[index], shape, dtype: dataTypes.float32 }));
  }

  private send(value: Tensor4D, to: Tensor): Tensor {
    if (to instanceof DeviceTensor) to.replace(this.device.run('Identity', this.handles([value])));
    else to.write(value.dataSync<'float32'>());
    return to;
  }

  private fetch(from: Tensor): Tensor4D {
    if (from instanceof DeviceTensor) return this.onDevice([], () => this.device.run('Identity', [from.handle]));
    return this.library.tf.tensor<Rank>(from.read(), deviceShape(from.shape)) as Tensor4D;
  }
}
