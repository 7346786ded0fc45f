/** All that a model's file may import from 'tomaid'. */
import type { Expression } from '../../backend/expression.js';
import type { Random } from '../../core/random.js';
import { fillDerivatives, fillHeUniform, setFilterMeans } from '../filter-starts.js';
import type { ThetaPart } from '../model.js';
import { psi as unitPsi } from '../psi.js';

export { convolve, expression, pixelIndex } from '../../backend/expression.js';
export { withSlope } from '../../operators/derivatives.js';
export { bankNorm, differences, perChannel, scaled, sumChannels, transposed } from '../../operators/filters.js';
export { setFilterMeans } from '../filter-starts.js';
export { defineModel } from './definition.js';

/** The paper's smoothed ReLU: 0 below 0, v²/2w up to w, then v − w/2. */
export function psi(v: Expression, w: number): Expression {
  return unitPsi(v.over(w)).times(w);
}

/** Starts a bank as derivatives in evenly spread directions, with zero mean. */
export function derivativeFilters(bank: ThetaPart, random: Random): void {
  fillDerivatives(bank, random);
  setFilterMeans(bank, 0);
}

/** Starts a bank as He-uniform noise, with zero mean. */
export function randomFilters(bank: ThetaPart, random: Random): void {
  fillHeUniform(bank, random);
  setFilterMeans(bank, 0);
}
