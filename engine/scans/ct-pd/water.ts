/** The attenuation of water, on which every HU depends. The format wants 1/mm, and some files have 1/cm. */
import { AmbiguousInputError } from '../../core/errors.js';

export const WATER_USAGE = '--water, in 1/mm (0.0192 in most Siemens series, and 0.0186 in GE series)';

/** In 1/mm, from about 600 keV down to 20 keV. That is less than a factor of ten, so a value fits one unit at most. */
const [LOWEST, HIGHEST] = [0.0089, 0.081];
/** From about 150 keV down to 35 keV, which holds the mean energies of clinical scanners. */
const [LOWEST_USUAL, HIGHEST_USUAL] = [0.015, 0.031];

const millimetresIn = { mm: 1, cm: 10, m: 1000 };

export function waterOf(root: string, stated: number, isGiven: boolean) {
  const source = isGiven ? '--water' : `The attenuation of water in ${root}`;
  const reading = Object.entries(millimetresIn)
    .map(([unit, length]) => ({ unit, perMillimetre: Number((stated / length).toPrecision(15)) }))
    .find(({ perMillimetre }) => perMillimetre >= LOWEST && perMillimetre <= HIGHEST);
  if (!reading) {
    throw new AmbiguousInputError(`${source} is ${stated}, which water cannot have in any unit. Give ${WATER_USAGE}.`, {
      option: 'water',
    });
  }
  const { unit, perMillimetre } = reading;
  const conversion = unit === 'mm' ? '' : `: ${stated} can only be in 1/${unit}`;
  const isDoubtful = !isGiven && (perMillimetre < LOWEST_USUAL || perMillimetre > HIGHEST_USUAL);
  const doubt = `${source} is ${perMillimetre} per mm, which is unusual for a clinical scanner. If water is not at 0 HU, give ${WATER_USAGE}.`;
  return {
    perMillimetre,
    notes: [`Water is ${perMillimetre} per mm${conversion}. Change it with --water.`],
    warnings: isDoubtful ? [doubt] : [],
  };
}
