import { partsOf } from '../core/parameters.js';
import { whiten } from '../models/whitening.js';
import type { Model } from '../models/model.js';
import type { Constraints } from './oracle.js';

export interface StepShape {
  readonly whitening?: number;
  readonly outerStep?: number;
  /** A measured factor for each of θ's numbers, which then stands in for the other two. */
  readonly metric?: Float64Array;
}

/** A model's constraints on flat vectors, and the shape of its steps: filters of the image whitened, deeper ones scaled. */
export function constraintsOf(model: Model, { whitening = 0, outerStep = 1, metric }: StepShape = {}): Constraints {
  const parts = (vector: Float64Array) => partsOf(model.shapes, vector);
  return {
    precondition(gradient) {
      if (metric) return gradient.map((value, i) => value * metric[i]);
      const direction = gradient.slice();
      for (const bank of Object.values(parts(direction))) {
        const [, inputChannels = 1] = bank.shape;
        if (inputChannels === 1) whiten(bank, whitening);
        else bank.data.set(bank.data.map((value) => outerStep * value));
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
