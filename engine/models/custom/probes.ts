/** What a formula does not tell of itself is measured on small images of noise. */
import { operandsOf, shapeOf, type Expression } from '../../backend/expression.js';
import { plainImage, plainValues } from '../../backend/plain.js';
import { mean, norm, range, sum } from '../../core/numbers.js';
import { Random } from '../../core/random.js';
import { gradientIn } from '../../operators/derivatives.js';
import type { Stiffness } from '../../solvers/problem.js';

export type Formula = (x: Expression) => Expression;

export const probeSide = 12;

/** From flat tissue, where ψ is curved, to the height of an edge. */
export const probeDeviations = [1e-4, 3e-3, 0.03, 0.3];

export function noiseImage(deviation: number, random = new Random(0)): Float64Array {
  return new Float64Array(probeSide ** 2).map(() => deviation * random.normal());
}

export const valuesAt = (formula: Formula, image: Float64Array) => plainValues(formula(plainImage(image)));

/** Every node of a formula, each once and after its operands. */
export function nodesOf(formula: Expression, found = new Set<Expression>()): Expression[] {
  for (const operand of found.has(formula) ? [] : operandsOf(formula)) nodesOf(operand, found);
  return [...found.add(formula)];
}

/** The widest bank that filters x, or x itself, with the value's curvature in its responses. */
export function stiffnessOf(value: Formula): Stiffness {
  const read = (x: Expression) => {
    const formula = value(x);
    const filtered = nodesOf(formula).filter(({ node }) => node.kind === 'filter' && node.input === x);
    const [responses = x] = filtered.sort((a, b) => shapeOf(b).channels - shapeOf(a).channels);
    return { responses, curvature: gradientIn(responses, gradientIn(responses, formula)).atLeast(0) };
  };
  const x = plainImage(noiseImage(probeDeviations[0]));
  const { responses, curvature } = read(x);
  const identity = { outputs: 1, inputs: 1, size: 1, weights: Float32Array.of(1) };
  return {
    bank: responses.node.kind === 'filter' ? responses.node.bank : identity,
    at: (image) => read(image).curvature,
    // An image has edges too.
    typical: 0.9 * mean(plainValues(curvature)) || 0,
  };
}

/** Power iteration sees only the responses that are curved at its own image, which for ψ are about half. */
const curvatureMargin = 3;

/** An estimate from above of the Hessian's largest eigenvalue anywhere. */
export function curvatureOf(value: Formula): number {
  const largest = probeDeviations.slice(0, 3).map((deviation) => {
    const x = plainImage(noiseImage(deviation));
    const gradient = gradientIn(x, value(x));
    let [direction, growth] = [noiseImage(1 / probeSide, new Random(1)), 0];
    for (let iteration = 0; iteration < 5; iteration++) {
      const product = plainValues(gradientIn(x, gradient, plainImage(direction)));
      growth = norm(product) / norm(direction) || 0;
      direction = product.map((entry) => entry / (norm(product) || 1));
    }
    return growth;
  });
  return curvatureMargin * Math.max(...largest);
}

/** Whether the value lies above a chord between some two images, which shows that it is not convex. */
export function risesAboveAChord(value: Formula, random: Random): boolean {
  return [...probeDeviations, 3].some((deviation) =>
    range(3).some((trial) => {
      const middle = noiseImage(deviation, random).map((entry) => entry + (trial % 2) * 0.3);
      // Along the image itself a robust penalty bends down most. Along one pixel, no other term can hide a bend.
      const pixel = random.integer(middle.length);
      const steps = [
        middle.map((entry) => entry / 2),
        middle.map((_, at) => (at === pixel ? deviation : 0)),
        noiseImage(deviation, random),
      ];
      return steps.some((step) => {
        const [before, here, after] = [-1, 0, 1].map((sign) =>
          valuesAt(
            value,
            middle.map((entry, at) => entry + sign * step[at]),
          ),
        );
        return 2 * sum(here) - sum(before) - sum(after) > 1e-10 * sum(here.map(Math.abs));
      });
    }),
  );
}
