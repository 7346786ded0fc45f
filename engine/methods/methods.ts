/** Every way to reconstruct that can be trained. Callers ask a method what it has, and never for its name. */
import type { Backend } from '../backend/backend.js';
import { applyLpd } from '../baselines/lpd-apply.js';
import { lpdLayout } from '../baselines/lpd-shapes.js';
import { InputError } from '../core/errors.js';
import type { Geometry } from '../core/geometry.js';
import { parameterCount, shapesOf, type Parameters } from '../core/parameters.js';
import type { Stack } from '../core/stack.js';
import { icnn } from '../models/icnn.js';
import type { Model } from '../models/model.js';
import { models } from '../models/models.js';
import type { Sized } from '../models/sizes.js';

/** Maps sinograms and their Hann FBP straight to images. */
export type Network = (
  backend: Backend,
  geometry: Geometry,
  parameters: Parameters,
  sinograms: Stack,
  fbp: Stack,
) => Promise<Stack>;

interface Described extends Sized<Method> {
  readonly name: string;
  readonly title: string;
  readonly summary: string;
  /** Where a user's own model was read from. */
  readonly file?: string;
  /** Only `bilevel` training has tolerances and step sizes to watch. */
  readonly training: 'bilevel' | 'weight search' | 'adversarial' | 'end to end';
}

/** It either minimises with a model's R, which has a weight γ and perhaps a guide, or is a network for one geometry. */
export type Method = Described &
  ({ readonly model: Model; readonly network?: undefined } | { readonly model?: undefined; readonly network: Network });

type Labels = Partial<Pick<Method, 'name' | 'title' | 'summary' | 'training' | 'file'>>;

export function variational(model: Model, labels: Labels = {}): Method {
  const { name, title, summary, sizes, shapes, sizesIn } = model;
  const training = parameterCount(shapes) > 0 ? 'bilevel' : 'weight search';
  const resized: Method['resized'] = (changes) => variational(model.resized(changes), labels);
  return { name, title, summary, training, ...labels, sizes, shapes, sizesIn, resized, model };
}

function primalDual(layout = lpdLayout): Method {
  return {
    name: 'lpd',
    title: 'Learned Primal-Dual',
    summary: 'A baseline: a network that reconstructs directly, for one geometry.',
    training: 'end to end',
    ...layout,
    resized: (changes) => primalDual(layout.resized(changes)),
    network: applyLpd,
  };
}

export const builtInMethods: readonly Method[] = [
  ...models.map((model) => variational(model)),
  variational(icnn, {
    name: 'acr',
    title: 'Adversarial convex regularizer',
    summary: 'A baseline: the input-convex network, trained to tell clean images from FBP.',
    training: 'adversarial',
  }),
  primalDual(),
];

/** Users' own models, by name. */
const added = new Map<string, Method>();

export function knownMethods(): Method[] {
  return [...builtInMethods, ...added.values()];
}

/** It takes the place of an earlier one of its name. */
export function addMethod(method: Method): Method {
  if (['fbp', ...builtInMethods.map(({ name }) => name)].includes(method.name))
    throw new InputError(`name: "${method.name}" is that of a built-in method. Choose another.`);
  added.set(method.name, method);
  return method;
}

export function findMethod(name: string): Method | undefined {
  return knownMethods().find((method) => method.name === name);
}

/** At its usual sizes. */
export function methodNamed(name: string): Method {
  const method = findMethod(name);
  if (method) return method;
  const names = builtInMethods.map((each) => each.name).join(', ');
  throw new InputError(
    `The model "${name}" is not known. --model takes one of ${names}, or the file of your own model. In the app, add that file in Settings.`,
  );
}

/** The method of some trained weights, at their sizes. */
export function methodOf({ model, parameters }: { model: string; parameters: Parameters }): Method {
  const method = methodNamed(model);
  return method.resized(method.sizesIn(shapesOf(parameters)));
}
