import { partsOf } from '../core/parameters.js';
import { whiten } from '../models/whitening.js';
import { emptyTheta, type Model } from '../models/model.js';
import type { Constraints } from './oracle.js';

/** A model's constraints, on flat vectors. */
export function constraintsOf(model: Model, scales = model.stepScales, whitening = 0): Constraints {
  const parts = (vector: Float64Array) => partsOf(model.shapes, vector);
  const stepScales = emptyTheta(model);
  for (const [name, part] of Object.entries(parts(stepScales))) part.fill(scales?.[name] ?? 1);
  return {
    stepScales,
    precondition(gradient) {
      const whitened = gradient.slice();
      for (const [name, bank] of Object.entries(parts(whitened)))
        if (model.shapes[name][1] === 1) whiten(bank, whitening);
      return whitened;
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
