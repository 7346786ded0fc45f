/** Makes a whole Model of a user's definition. */
import { createHash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import { Expression, operandsOf } from '../../backend/expression.js';
import { plainImage } from '../../backend/plain.js';
import { InputError } from '../../core/errors.js';
import { mean, norm, rounded, sum } from '../../core/numbers.js';
import { partsOf, unflatten, type Parameters, type Shapes } from '../../core/parameters.js';
import { Random } from '../../core/random.js';
import { gradientIn, thetaGradient } from '../../operators/derivatives.js';
import { originOf } from '../../operators/filters.js';
import type { Penalty } from '../../solvers/problem.js';
import { withDerivatives } from '../derived.js';
import { filtersOf, setFilterMeans } from '../filter-starts.js';
import { foe } from '../foe.js';
import { banksOf, emptyTheta, startingTheta, type Model, type ThetaParts, type Weights } from '../model.js';
import { sized, sizesOfBank } from '../sizes.js';
import { assertPart, defineModel, shapesSchema, type ModelDefinition } from './definition.js';
import {
  curvatureOf,
  nodesOf,
  noiseImage,
  probeDeviations,
  risesAboveAChord,
  stiffnessOf,
  valuesAt,
  type Formula,
} from './probes.js';

const usualW = 0.01;
const usualSizes = { filters: 16, filterSize: 5 };

/** Throws an InputError where the definition cannot work. */
export function customModel(definition: ModelDefinition): Model {
  const { shapes } = defineModel(definition);
  if (typeof shapes !== 'function') return sized({}, () => describe(definition, shapes));
  const model = sized(usualSizes, (sizes) => describe(definition, shapes(sizes)));
  if (isDeepStrictEqual(model.sizesIn(model.shapes), usualSizes)) return model;
  throw new InputError('shapes: as a function, its first array must be [filters, inputs, filterSize, filterSize].');
}

function describe(definition: ModelDefinition, shapes: Shapes): Omit<Model, 'sizes' | 'resized'> {
  assertPart(shapesSchema, shapes, 'shapes');
  const { name, title = name, summary = 'A model of your own.' } = definition;
  const first = emptyTheta({ shapes });
  const firstParts = partsOf(shapes, first);
  definition.start(firstParts, new Random(0));
  const project = definition.project?.bind(definition) ?? keeperOfMeans(firstParts);
  project(firstParts);
  const formulaAt = (theta: Float64Array) => formulaOf(definition, unflatten(shapes, theta), usualW);
  assertUsable(formulaAt(first), firstParts);

  // Convexity may rest on the constraints, so it is also tried at an allowed θ far from the start.
  const random = new Random(1);
  const other = first.map((value) => value + (0.1 + norm(first) / Math.sqrt(first.length)) * random.normal());
  project(partsOf(shapes, other));
  const isRefuted = [first, other].some((theta) => risesAboveAChord(formulaAt(theta), random));
  const nodes = nodesOf(formulaAt(first)(plainImage(noiseImage(1))));

  return {
    name,
    title,
    summary,
    shapes,
    sizesIn: (found) => (typeof definition.shapes === 'function' ? sizesOfBank(found[Object.keys(shapes)[0]]) : {}),
    gammaPerNoise: definition.gammaPerNoise ?? fairGammaPerNoise(formulaAt(first)),
    work:
      2 *
      sum(nodes.map(({ node, shape }) => (node.kind === 'filter' ? node.bank.weights.length : (shape?.channels ?? 0)))),
    custom: {
      fingerprint: fingerprintOf(nodes),
      convexity: isRefuted || definition.convex === false ? 'not convex' : definition.convex ? 'convex' : 'unproven',
    },
    start: (theta, _, random) => void definition.start(theta, random),
    project: (theta) => void project(theta),
    restrict: (direction, theta) => restrictBy(project, direction, theta),
    penalty: (weights) => penaltyOf(definition, weights),
  };
}

function formulaOf(definition: ModelDefinition, parameters: Parameters, w: number): Formula {
  const banks = banksOf(parameters);
  return (x) => definition.value(x, banks, { w });
}

function penaltyOf(definition: ModelDefinition, { parameters, gamma, w }: Weights): Penalty {
  const { gradient, hessianTimes, saddle } = definition;
  const [banks, formula] = [banksOf(parameters), formulaOf(definition, parameters, w)];
  const value = (x: Expression) => formula(x).times(gamma);
  return {
    curvature: curvatureOf(value),
    smooth: withDerivatives({
      value,
      stiffness: stiffnessOf(value),
      ...(gradient && { gradient: (x) => gradient(x, banks, { w }).times(gamma) }),
      ...(hessianTimes && { hessianAt: (x) => (X) => hessianTimes(x, X, banks, { w }).times(gamma) }),
    }),
    saddle: saddle && ((tau, share) => saddle(banks, { w, gamma, tau, share })),
  };
}

function keeperOfMeans(start: ThetaParts): (theta: ThetaParts) => void {
  const names = Object.keys(start).filter((name) => {
    const filters = filtersOf(start[name]);
    return (
      filters[0].length > 1 && norm(start[name].data) > 0 && filters.every((filter) => Math.abs(mean(filter)) < 1e-12)
    );
  });
  return (theta) => names.forEach((name) => setFilterMeans(theta[name], 0));
}

/** Replaces a direction by the way that a very short step against it takes, once that is projected. */
function restrictBy(project: (theta: ThetaParts) => unknown, direction: ThetaParts, theta: ThetaParts): void {
  const lengthOf = (parts: ThetaParts) => norm(Object.values(parts).map(({ data }) => norm(data)));
  const step = (1e-6 * (lengthOf(theta) || 1)) / (lengthOf(direction) || 1);
  // θ from a file is feasible only to float32's digits, so the step is measured from its own projection.
  const [from, to] = [0, step].map((length) => {
    const moved = Object.entries(theta).map(([name, { shape, data }]) => {
      return [name, { shape, data: data.map((value, i) => value - length * direction[name].data[i]) }] as const;
    });
    const parts = Object.fromEntries(moved);
    project(parts);
    return parts;
  });
  for (const [name, { data }] of Object.entries(direction))
    data.set(from[name].data.map((value, i) => (value - to[name].data[i]) / step));
}

function assertUsable(formula: Formula, theta: ThetaParts): void {
  const unset = Object.keys(theta).find((name) => !theta[name].data.every(Number.isFinite));
  if (unset) throw new InputError(`start: it gives "${unset}" a NaN or an infinity.`);
  const x = plainImage(noiseImage(1));
  const value: unknown = formula(x);
  if (!(value instanceof Expression) || !nodesOf(value).includes(x))
    throw new InputError('value: it must return a formula in x, such as psi(convolve(K, x), w).');
  const used = thetaGradient(value).map(({ array }) => array);
  const unused = Object.keys(theta).find((name) => !used.includes(name));
  if (unused)
    throw new InputError(
      `value: it does not use "${unused}". Pass it to convolve or perChannel, as it is or through scaled or transposed.`,
    );

  const parts = { 'it is': formula, 'its gradient is': (at: Expression) => gradientIn(at, formula(at)) };
  for (const deviation of [...probeDeviations, 0]) {
    for (const [what, part] of Object.entries(parts)) {
      const bad = valuesAt(part, noiseImage(deviation)).find((entry) => !Number.isFinite(Math.fround(entry)));
      if (bad === undefined) continue;
      const image = deviation ? `noise of deviation ${deviation}` : 'zeros';
      throw new InputError(
        `value: ${what} ${Math.fround(bad)} on an image of ${image}. Keep what goes into sqrt, log and over above 0, as by adding w², and what goes into exp small.`,
      );
    }
  }
}

/** So that R's gradient on a noisy image is as long as that of the designed Fields of Experts. */
function fairGammaPerNoise(formula: Formula): number {
  const parameters = unflatten(foe.shapes, startingTheta(foe, 'designed', new Random(0)));
  const { smooth } = foe.penalty({ parameters, gamma: foe.gammaPerNoise, w: usualW });
  const pullOf = (value: Formula) => norm(valuesAt((x) => gradientIn(x, value(x)), noiseImage(0.02)));
  return rounded(pullOf(smooth?.value ?? formula) / (pullOf(formula) || 1));
}

/** Of the formula's structure and constants. Comments, names and the start have no say. */
function fingerprintOf(nodes: Expression[]): string {
  const lines = nodes.map((each) => {
    const { node } = each;
    const own =
      node.kind === 'filter' ? (originOf(node.bank) ?? [...node.bank.weights]) : { ...node, operands: undefined };
    return [own, operandsOf(each).map((operand) => nodes.indexOf(operand))];
  });
  const text = JSON.stringify(lines, (_, value: unknown) => (typeof value === 'number' ? Math.fround(value) : value));
  return createHash('sha256').update(text).digest('hex').slice(0, 16);
}
