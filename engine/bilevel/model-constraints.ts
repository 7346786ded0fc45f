import { partsOf } from '../core/parameters.js';
import { whiten } from '../models/whitening.js';
import type { Model } from '../models/model.js';
import type { Constraints } from './oracle.js';

/** A model's constraints on flat vectors, and the shape of its steps: filters of the image whitened, deeper ones scaled. */
export function constraintsOf(model: Model, { whitening = 0, outerStep = 1 } = {}): Constraints {
  const parts = (vector: Float64Array) => partsOf(model.shapes, vector);
  return {
    precondition(gradient) {
      const direction = gradient.slice();
      for (const [name, bank] of Object.entries(parts(direction))) {
        const [, inputChannels] = model.shapes[name];
        if (inputChannels === 1) whiten(bank, whitening);
        else bank.set(bank.map((value) => outerStep * value));
      }
      return direction;
    },
    project(theta) {
      const projected = theta.slice();
      model.project(parts(projected));
      return projected;
    },
    restrict(direction, theta, gradient) {
      const restricted = direction.slice();
      model.restrict(parts(restricted), parts(theta), parts(gradient));
      return restricted;
    },
  };
}
