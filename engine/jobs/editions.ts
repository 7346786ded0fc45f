/**
 * A run or a sweep must end with the data and the objective that it began with, even where the defaults have changed
 * since. Each records its edition of the defaults, and this file gives the options that restore an earlier one.
 *
 * Edition 1 is Tomaid 0.1. It weighted no ray, turned no slice, and prepared scans only in the basic way.
 */
export const edition = 2;

type Options = Record<string, unknown>;

export function trainingAsBegun(options: Options, begunIn: number): Options {
  if (begunIn >= edition) return options;
  const hasScans = Array.isArray(options.scans) && options.scans.length > 0;
  return { ...options, noiseModel: 'unweighted', ...(!hasScans && { upright: true }) };
}
