/** Which of a file's arrays may be a sinogram, by their names and shapes. */
import { InputError } from '../../core/errors.js';
import { nexusStacks } from './nexus.js';
import { type ArrayFile, distinctArrays, squeezed, type StoredArray } from './stored-array.js';

/** The last part of a name that tells that an array is the sinogram. */
const SINOGRAM_NAME = /(^|\/)(sino|sinogram|sinograms|projections)$|^exchange\w*\/data$/i;

/** The last part of the name of a link that may have led to it. */
const FRAMES_NAME = /(data|frames?|images?|proj[a-z]*|sino[a-z]*|raw)[\d_]*$/i;

export const stacksIn = ({ arrays }: ArrayFile): StoredArray[] =>
  arrays.filter(({ shape }) => [2, 3].includes(squeezed(shape).length) && !shape.includes(0));

/** The arrays that the file itself marks as sinograms. */
export function markedSinograms(file: ArrayFile): StoredArray[] {
  const named = stacksIn(file).filter(({ name }) => SINOGRAM_NAME.test(name));
  return distinctArrays(named.length > 0 ? named : nexusStacks(file));
}

/** Those that are marked, or else all of a fitting shape. Refuses a file whose sinogram may be what cannot be read. */
export function sinogramCandidates(file: ArrayFile): StoredArray[] {
  const marked = markedSinograms(file);
  if (marked.length > 0) return marked;
  const { unreadable = [], settled } = file;
  const fitting = distinctArrays(stacksIn(file)).filter(
    ({ name }) => name !== settled?.flats && name !== settled?.darks,
  );
  const lost = unreadable.find(({ name }) => FRAMES_NAME.test(name)) ?? (fitting.length === 0 && unreadable.at(0));
  if (lost) throw new InputError(lost.problem);
  return fitting;
}
