/** What each frame of a stack is, in the numbers of NeXus's `image_key`. Any other number marks a frame to leave out. */
export const frameKeys = { views: 0, flats: 1, darks: 2 } as const;

export type CalibrationKind = 'flats' | 'darks';

/** The words of a name, in lower case: `flatField_02` has "flat" and "field". */
export const wordsOf = (name: string): string[] =>
  name
    .replace(/([a-z])([A-Z])/g, '$1 $2')
    .toLowerCase()
    .match(/[a-z]+/g) ?? [];

const DARK = /^((pre|post)?darks?(field|end|current|frame|image|hst)?s?|black|df|dc|di)$/;
const FLAT = /^((pre|post)?(flat|white|bright)s?(field|frame|image)?s?|refs?|refhst|reference|open|openbeam|ob|ff|io)$/;

/** Which calibration frames some words name, if any. */
export function kindNamedBy(words: readonly string[]): CalibrationKind | undefined {
  if (words.some((word) => DARK.test(word))) return 'darks';
  return words.some((word) => FLAT.test(word)) ? 'flats' : undefined;
}
