import { expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { scratchFolder } from '../../support/folders.js';
import { drawCleanScan, errorOf, fbpOf, phantoms, stepsTaken } from './scenes.js';

const folder = scratchFolder();
const draws = 10;

it.each(Object.keys(phantoms).map((kind, stream) => [kind, stream]))(
  'costs a clean scan of a %s no more than 0.2 dB, at any dose and in any geometry',
  async (kind, stream) => {
    let untouched = 0;
    for (const seed of range(draws)) {
      const { open, shapes, geometry, description } = drawCleanScan(folder, new Random(seed, stream + 1), kind);
      const [prepared, basic] = [await open(), await open({ prepare: 'basic' })];
      const [after, before] = [await fbpOf(prepared), await fbpOf(basic)].map((image) =>
        errorOf(image, shapes, geometry),
      );
      expect(20 * Math.log10(after / before), description).toBeLessThanOrEqual(0.2);
      if (stepsTaken(prepared).every((step) => step === 'wholeField')) untouched++;
    }
    expect(untouched).toBeGreaterThanOrEqual(draws - 1);
  },
);
