/** What can be trained, and the regularizers that come with Tomaid. */
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { InputError } from '../core/errors.js';
import { packagePath } from '../core/package-root.js';
import { parameterCount } from '../core/parameters.js';
import { exists } from '../formats/files/atomic-file.js';
import { readRegularizer, type Regularizer } from '../storage/regularizer-file.js';
import { isRunFolder, readRunRegularizer } from '../storage/run/run-folder.js';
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

/** A built-in regularizer's name, a file, or a run's folder. */
export async function loadRegularizer(nameOrPath: string): Promise<Regularizer> {
  const builtIns = builtInRegularizers();
  const builtIn = builtIns.find(({ name }) => name === nameOrPath);
  if (builtIn) return readRegularizer(builtIn.path);
  if (!(await exists(nameOrPath))) {
    const names = ['fbp', ...builtIns.map(({ name }) => name)].join(', ');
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
