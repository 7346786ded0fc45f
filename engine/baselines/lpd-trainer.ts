import { Scope } from '../backend/scope.js';
import { TomaidError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import { norm, sum } from '../core/numbers.js';
import { shapesOf, unflatten, type Parameters } from '../core/parameters.js';
import type { Stack } from '../core/stack.js';
import { addThetaGradient, emptyTheta } from '../models/model.js';
import { LpdNetwork } from './lpd-network.js';
import { initialOptimiserState, stepAdamW } from './lpd-optimiser.js';
import { Tape } from './lpd-tape.js';

/** The gradient of the log of the loss is cut to this length. */
const longestGradient = 4;

/** Trains a copy of the filters that it is given. It lasts as long as `scope`. */
export class LpdTrainer {
  private readonly network: LpdNetwork;
  private readonly filters: Parameters;
  private readonly state: Parameters;

  constructor(
    private readonly scope: Scope,
    geometry: Geometry,
    parameters: Parameters,
    optimiserState = initialOptimiserState(parameters),
  ) {
    this.network = new LpdNetwork(scope, geometry);
    this.filters = copy(parameters);
    this.state = copy(optimiserState);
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
    const { backend } = this.scope;
    using scope = new Scope(backend);
    const tape = new Tape(scope);
    const x = this.network.run(tape, this.filters, scope.upload(sinogram), scope.upload(fbp));
    const error = x.minus(scope.upload(truth));
    const layout = { shapes: shapesOf(this.filters) };
    const gradient = emptyTheta(layout);
    tape.pullBack(x, error, (terms) => addThetaGradient(backend, layout, [terms], gradient));
    const arrays = Object.entries(unflatten(layout.shapes, gradient));
    return {
      loss: sum(backend.evaluate({ sums: [error.squared()] }).sums[0]) / 2,
      gradients: Object.fromEntries(arrays.map(([name, { data }]) => [name, data])),
    };
  }

  parameters(): Parameters {
    return copy(this.filters);
  }

  /** With `parameters`, all that a new trainer needs to carry on exactly. */
  optimiserState(): Parameters {
    return copy(this.state);
  }
}

function copy(arrays: Parameters): Parameters {
  return Object.fromEntries(
    Object.entries(arrays).map(([name, { shape, data }]) => [name, { shape, data: data.slice() }]),
  );
}
