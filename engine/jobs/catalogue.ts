/** What can be trained, and the regularizers that come with Tomaid. */
import { readdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { InputError } from '../core/errors.js';
import { packagePath } from '../core/package-root.js';
import { parameterCount } from '../core/parameters.js';
import { exists } from '../formats/files/atomic-file.js';
import { readRegularizer, type Regularizer } from '../storage/regularizer-file.js';
import { isRunFolder, readRunRegularizer, runFiles } from '../storage/run/run-folder.js';
import { builtInMethods, type Method as TrainableMethod } from '../methods/methods.js';

/** What a method is, as plain data. */
export interface Method extends Pick<TrainableMethod, 'name' | 'title' | 'summary' | 'training' | 'sizes' | 'file'> {
  /** How many numbers it has at its usual sizes. */
  readonly parameters: number;
  readonly hasWeight: boolean;
  readonly isGuided: boolean;
}

export function describeMethod({
  name,
  title,
  summary,
  training,
  sizes,
  file,
  shapes,
  model,
}: TrainableMethod): Method {
  // A model without arrays still has its weight.
  const parameters = parameterCount(shapes) || 1;
  return {
    name,
    title,
    summary,
    parameters,
    training,
    sizes,
    file,
    hasWeight: Boolean(model),
    isGuided: Boolean(model?.guide),
  };
}

/** The built-in values of `train --model`. */
export const methods: readonly Method[] = builtInMethods.map(describeMethod);

const extension = '.safetensors';

export function builtInRegularizers(): { name: string; path: string }[] {
  const files = readdirSync(packagePath('assets', 'regularizers')).filter((file) => file.endsWith(extension));
  return files.map((file) => ({ name: basename(file, extension), path: packagePath('assets', 'regularizers', file) }));
}

/** Scripts that are older than these built-ins may have given the name to a file or a run of their own. */
const laterNames = ['materials'];

/** The path of the built-in regularizer that a name stands for, if it stands for one. */
export function builtInPath(name: string): string | undefined {
  const isFile = (path: string) => statSync(path, { throwIfNoEntry: false })?.isFile();
  if (laterNames.includes(name) && (isFile(name) || isFile(join(name, runFiles.regularizer)))) return undefined;
  return builtInRegularizers().find((builtIn) => builtIn.name === name)?.path;
}

/** A built-in regularizer's name, a file, or a run's folder. */
export async function loadRegularizer(nameOrPath: string): Promise<Regularizer> {
  const builtIn = builtInPath(nameOrPath);
  if (builtIn) return readRegularizer(builtIn);
  if (!(await exists(nameOrPath))) {
    const names = ['fbp', ...builtInRegularizers().map(({ name }) => name)].join(', ');
    throw new InputError(
      `"${nameOrPath}" is neither a file nor a built-in regularizer. Give a .safetensors file, or one of ${names}.`,
    );
  }
  return (await isRunFolder(nameOrPath)) ? bestOfRun(nameOrPath) : readRegularizer(nameOrPath);
}

export async function bestOfRun(folder: string): Promise<Regularizer> {
  const regularizer = await readRunRegularizer(folder);
  if (regularizer) return regularizer;
  throw new InputError(
    `${folder} has no model yet: it stopped before its first step. Carry on with "tomaid train --resume".`,
  );
}
