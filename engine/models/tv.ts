/** Isotropic total variation: R(x) = γ Σ ‖Dx‖₂. Only γ is learned. */
import { differences, differencesTransposed } from '../operators/filters.js';
import { projectOntoDisc, variationCurvature } from './disc.js';
import type { Model } from './model.js';

export const tv: Model = {
  name: 'tv',
  title: 'Total variation',
  summary: 'The classical baseline. Training tunes its one weight.',
  shapes: {},
  sizes: {},
  resized: () => tv,
  sizesIn: () => ({}),
  gammaPerNoise: 0.73,
  work: 100,

  start: () => undefined,
  project: () => undefined,
  restrict: () => undefined,

  penalty: ({ gamma }) => ({
    curvature: variationCurvature(gamma),
    saddle(tau, share) {
      const component = { channels: 1, step: share / (8 * tau) };
      return {
        auxiliaries: [],
        duals: [component, component],
        apply: ([x]) => differences(x),
        transpose: ([across, down]) => [differencesTransposed(across, down)],
        dualProx: (y) => projectOntoDisc(y, gamma),
      };
    },
  }),
};
