/** What can be trained, and the regularizers that come with Tomaid. */
import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { lpdShapes } from '../baselines/lpd-shapes.js';
import { InputError } from '../core/errors.js';
import { sum } from '../core/numbers.js';
import { packagePath } from '../core/package-root.js';
import { sizeOf, type Shapes } from '../core/parameters.js';
import { exists } from '../formats/atomic-file.js';
import { readRegularizer, type Regularizer } from '../formats/regularizer-file.js';
import { isRunFolder, readRunRegularizer } from '../formats/run-folder.js';
import { icnn } from '../models/icnn.js';
import { models } from '../models/models.js';

export interface Method {
  readonly name: string;
  readonly title: string;
  readonly summary: string;
  readonly parameters: number;
  /** Only `bilevel` training has tolerances and step sizes to watch. */
  readonly training: 'bilevel' | 'weight search' | 'adversarial' | 'end to end';
}

const countOf = (shapes: Shapes) => sum(Object.values(shapes).map(sizeOf));

/** Every value of `train --model`. */
export const methods: readonly Method[] = [
  ...models.map(({ name, title, summary, shapes }): Method => {
    const parameters = countOf(shapes);
    return { name, title, summary, parameters: parameters || 1, training: parameters ? 'bilevel' : 'weight search' };
  }),
  {
    name: 'acr',
    title: 'Adversarial convex regularizer',
    summary: 'A baseline: the input-convex network, trained to tell clean images from FBP.',
    parameters: countOf(icnn.shapes),
    training: 'adversarial',
  },
  {
    name: 'lpd',
    title: 'Learned Primal-Dual',
    summary: 'A baseline: a network that reconstructs directly, for one geometry. Training needs TensorFlow.',
    parameters: countOf(lpdShapes),
    training: 'end to end',
  },
];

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
