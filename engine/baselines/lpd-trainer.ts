import type { Scalar, Tensor4D } from '@tensorflow/tfjs-core';
import type { Backend } from '../backend/backend.js';
import { Scope } from '../backend/scope.js';
import { Autodiff } from '../backend/tensorflow/autodiff.js';
import { explainDeviceError } from '../backend/tensorflow/device.js';
import { toTensorflowFilters } from '../backend/tensorflow/filter-layout.js';
import { loadLibrary } from '../backend/tensorflow/library.js';
import { TomaidError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import { norm } from '../core/numbers.js';
import type { Parameters } from '../core/parameters.js';
import type { Stack } from '../core/stack.js';
import { assertLpdParameters, filterGain, projectorNorm, runLpd, type LpdOperations } from './lpd-network.js';
import { initialOptimiserState, stepAdamW } from './lpd-optimiser.js';

/** The gradient of the log of the loss is cut to this length. */
const longestGradient = 4;

/** Trains the network through tfjs's automatic differentiation. Its projections run on the backend that it is given. */
export class LpdTrainer {
  private readonly scope: Scope;
  private readonly projections: ReturnType<Autodiff['projections']>;
  private readonly autodiff = new Autodiff(loadLibrary());
  private readonly operatorNorm: number;

  /** Rejects with a TomaidError where TensorFlow is not available. `threads` are those of TensorFlow's CPU device. */
  static async create(
    backend: Backend,
    geometry: Geometry,
    parameters: Parameters,
    optimiserState = initialOptimiserState(parameters),
    threads?: number,
  ): Promise<LpdTrainer> {
    assertLpdParameters(parameters);
    loadLibrary(threads);
    return new LpdTrainer(backend, geometry, copy(parameters), copy(optimiserState));
  }

  private constructor(
    backend: Backend,
    geometry: Geometry,
    private readonly filters: Parameters,
    private readonly state: Parameters,
  ) {
    const scope = (this.scope = new Scope(backend));
    const projector = scope.own(backend.projector(geometry));
    const image = scope.zeros({ slices: 1, channels: 1, rows: geometry.rows, columns: geometry.columns });
    const sinogram = scope.zeros({ ...image.shape, rows: geometry.angles.length, columns: geometry.bins });
    this.operatorNorm = projectorNorm(projector, image, sinogram);
    this.projections = this.autodiff.projections(projector, image, sinogram);
  }

  /** Learns from one slice, and returns its ½‖x − x*‖² from before the step. */
  step(sinogram: Stack, fbp: Stack, truth: Stack, learningRate: number): number {
    const { loss, gradients } = this.lossAndGradients(sinogram, fbp, truth);
    const length = norm(Object.values(gradients).map(norm));
    if (!Number.isFinite(loss + length)) {
      throw new TomaidError(
        'The training of Learned Primal-Dual diverged. Check that the images are scaled to about [0, 1].',
      );
    }
    // Descending on log(loss) raises the mean PSNR, and keeps Adam's moments of use while the loss falls tenfold.
    const divisor = Math.max(loss, length / longestGradient, Number.MIN_VALUE);
    for (const name in gradients) gradients[name] = gradients[name].map((value) => value / divisor);
    stepAdamW(this.filters, this.state, gradients, learningRate);
    return loss;
  }

  /** ½‖x − x*‖² for one slice, and its gradient in the layout of each parameter. */
  lossAndGradients(
    sinogram: Stack,
    fbp: Stack,
    truth: Stack,
  ): { loss: number; gradients: Record<string, Float32Array> } {
    const { tf } = loadLibrary();
    const names = Object.keys(this.filters);
    const upload = ({ slices, rows, columns, data }: Stack) => tf.tensor4d(data, [slices, rows, columns, 1]);
    const lossOf = (...filters: Tensor4D[]): Scalar => {
      const operations = this.operations((name) => filters[names.indexOf(name)]);
      const x = runLpd(operations, this.operatorNorm, upload(sinogram), upload(fbp));
      return tf.mul(tf.sum(tf.square(tf.sub(x, upload(truth)))), 0.5);
    };
    try {
      return tf.tidy(() => {
        const filters = Object.values(this.filters).map(({ data, shape }) => tf.tensor(data.slice(), [...shape]));
        const { value, grads } = tf.valueAndGrads(lossOf as (...filters: unknown[]) => Scalar)(filters);
        const gradients = Object.fromEntries(names.map((name, index) => [name, grads[index].dataSync<'float32'>()]));
        return { loss: value.dataSync()[0], gradients };
      });
    } catch (error) {
      throw explainDeviceError(error);
    }
  }

  parameters(): Parameters {
    return copy(this.filters);
  }

  /** With `parameters`, all that `create` needs to carry on exactly. */
  optimiserState(): Parameters {
    return copy(this.state);
  }

  dispose(): void {
    this.scope.dispose();
  }

  private operations(filtersOf: (name: string) => Tensor4D): LpdOperations<Tensor4D> {
    const { tf } = loadLibrary();
    const acting = (name: string) => tf.mul<Tensor4D>(tf.transpose(filtersOf(name), toTensorflowFilters), filterGain);
    return {
      convolve: (name, inputs) => this.autodiff.convolve(tf.concat([...inputs], 3), acting(name)),
      relu: (value) => this.autodiff.relu(value),
      add: (a, b, weight) => tf.add(a, tf.mul(b, weight)),
      scale: (value, factor, offset) => tf.add(tf.mul(value, factor), offset),
      firstChannel: (value) => tf.slice(value, 0, [-1, -1, -1, 1]),
      ...this.projections,
    };
  }
}

function copy(arrays: Parameters): Parameters {
  return Object.fromEntries(
    Object.entries(arrays).map(([name, { shape, data }]) => [name, { shape, data: data.slice() }]),
  );
}
