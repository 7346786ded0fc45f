/** NeXus NXtomo: all frames in one array `data`, with `image_key` and `rotation_angle` for each. */
import { InputError } from '../../core/errors.js';
import { type ArrayFile, countOf, findArray, namesIn, readVector, type StoredArray } from './stored-array.js';

const groupsOf = (name: string): string[] => name.split('/').slice(0, -1);

function sharedDepth(a: string, b: string): number {
  const [first, second] = [groupsOf(a), groupsOf(b)];
  const differing = first.findIndex((group, depth) => group !== second[depth]);
  return differing < 0 ? first.length : differing;
}

/** The field of this name that lies nearest to the frames, within their entry. Links give a field several places. */
export function nexusField(file: ArrayFile, frames: string, field: string): string | undefined {
  return namesIn(file)
    .filter((name) => name.split('/').at(-1) === field && groupsOf(name)[0] === groupsOf(frames)[0])
    .sort((a, b) => sharedDepth(b, frames) - sharedDepth(a, frames))
    .at(0);
}

export const isNexusFrames = (file: ArrayFile, name: string): boolean =>
  /(^|\/)data$/.test(name) && ['image_key', 'rotation_angle'].some((field) => nexusField(file, name, field));

/** The stacks of frames, once each: within an entry, those of one shape are links to the detector's. */
export function nexusStacks(file: ArrayFile): StoredArray[] {
  const stacks = file.arrays.filter(({ name, shape }) => shape.length === 3 && isNexusFrames(file, name));
  const identity = ({ name, shape }: StoredArray): string => `${groupsOf(name)[0]} ${String(shape)}`;
  const detectors = stacks.filter(({ name }) => /instrument\/detector[^/]*\/data$/.test(name));
  const firsts = stacks.filter((stack, index) => stacks.findIndex((it) => identity(it) === identity(stack)) === index);
  return [...detectors, ...firsts.filter((stack) => !detectors.some((it) => identity(it) === identity(stack)))];
}

/** The ESRF's `image_key_control` also marks the frames taken for alignment, which `image_key` counts as views. */
export async function readImageKeys(file: ArrayFile, frames: StoredArray): Promise<number[] | undefined> {
  const name = nexusField(file, frames.name, 'image_key_control') ?? nexusField(file, frames.name, 'image_key');
  const keys = name === undefined ? undefined : findArray(file, name);
  if (!keys) return undefined;
  if (countOf(keys.shape) === frames.shape[0]) return readVector(keys);
  throw new InputError(
    `${file.path}: ${keys.name} describes ${countOf(keys.shape)} frames, but ${frames.name} holds ${frames.shape[0]}. ` +
      'The scan may have been cut short: give them one length.',
  );
}
