/**
 * Reverse-mode differentiation of formulas. A derivative is itself a formula, so any backend evaluates it, fused like
 * any other, and it can be differentiated again for a Hessian product or a mixed derivative.
 */
import type { FilterGradient } from '../backend/backend.js';
import {
  constant,
  convolve,
  expression,
  operandsOf,
  shapeOf,
  total,
  type Expression,
  type MapName,
  type Operand,
} from '../backend/expression.js';
import { originOf, scaled, transposed, type BankOrigin } from './filters.js';

/** A derivative with respect to θ: filter gradients, each to be added into a part of one array, times a factor. */
export type ThetaGradient = readonly (FilterGradient & Omit<BankOrigin, 'isTransposed'>)[];

/** ∂/∂x Σ along·value. `along` is held constant, even where it is a formula in x. */
export function gradientIn(x: Expression, value: Expression, along: Operand = 1): Expression {
  const pull = pullsOf(value, along, (node) => node === x).get(x);
  return pull ? spelledOut(pull, x) : constant(0, shapeOf(x));
}

/** ∂/∂θ Σ along·value, through every trained bank of the formula. */
export function thetaGradient(value: Expression, along: Operand = 1): ThetaGradient {
  const isTrained = ({ node }: Expression) => node.kind === 'filter' && originOf(node.bank) !== undefined;
  return [...pullsOf(value, along, isTrained)].flatMap(([result, pull]) => {
    const { node } = result;
    const origin = node.kind === 'filter' && originOf(node.bank);
    if (!origin) return [];
    const { isTransposed, factor, ...place } = origin;
    const pulled = spelledOut({ ...pull, factor: 1 }, result);
    // ⟨Kᵀa, b⟩ = ⟨Kb, a⟩.
    const [input, output] = isTransposed ? [pulled, node.input] : [node.input, pulled];
    return { ...place, factor: factor * pull.factor, input, output, size: node.bank.size };
  });
}

const shortcuts = new WeakMap<Expression, { readonly input: Expression; readonly slope?: Expression }>();

/**
 * Declares that `value` is a pointwise function of `input` with the given slope, which spares differentiating how it is
 * computed. Without a slope it is `input` itself: so a stored tensor can stand in for the formula that filled it.
 */
export function withSlope<Value extends Expression>(value: Value, input: Expression, slope?: Expression): Value {
  shortcuts.set(value, { input, slope });
  return value;
}

/** The derivative with respect to one node, factor·value. The factor is kept apart, since a filter takes it for free. */
interface Pull {
  readonly factor: number;
  /** Absent where it is 1. */
  readonly value?: Expression;
}

function spelledOut({ factor, value }: Pull, node: Expression): Expression {
  if (!value) return constant(factor, shapeOf(node));
  return value.shape ? value.times(factor) : value.times(constant(factor, shapeOf(node)));
}

function inputsOf(node: Expression): readonly Expression[] {
  const shortcut = shortcuts.get(node);
  return shortcut ? [shortcut.input] : operandsOf(node);
}

/** The pull on each node that lies on a path from the root to a wanted node. */
function pullsOf(root: Expression, along: Operand, isWanted: (node: Expression) => boolean): Map<Expression, Pull> {
  const leads = new Map<Expression, boolean>();
  /** Each after its inputs. */
  const onPaths: Expression[] = [];
  const leadsToWanted = (node: Expression): boolean => {
    if (!leads.has(node)) {
      leads.set(node, inputsOf(node).map(leadsToWanted).includes(true) || isWanted(node));
      if (leads.get(node)) onPaths.push(node);
    }
    return leads.get(node) === true;
  };
  leadsToWanted(root);

  const parts = new Map<Expression, Pull[]>([[root, [times({ factor: 1 }, expression(along))]]]);
  const pulls = new Map<Expression, Pull>();
  for (const node of onPaths.reverse()) {
    const own = parts.get(node);
    if (!own) continue;
    const pull = own.length === 1 ? own[0] : { factor: 1, value: total(own.map((part) => spelledOut(part, node))) };
    pulls.set(node, pull);
    inputsOf(node).forEach((input, index) => {
      const part = leads.get(input) ? pullOnInput(node, index, pull) : undefined;
      if (part) parts.set(input, [...(parts.get(input) ?? []), part]);
    });
  }
  return pulls;
}

function times({ factor, value }: Pull, by: Expression): Pull {
  if (by.node.kind === 'scalar' && typeof by.node.value === 'number') return { factor: factor * by.node.value, value };
  return { factor, value: value ? value.times(by) : by };
}

/** Undefined where it is 0. */
function pullOnInput(result: Expression, index: number, pull: Pull): Pull | undefined {
  const { node } = result;
  const shortcut = shortcuts.get(result);
  if (shortcut) return shortcut.slope ? times(pull, shortcut.slope) : pull;
  if (node.kind === 'map') return pullThroughMap(node.name, node.operands, result, index, pull);
  if (node.kind !== 'filter') return undefined;
  const back = scaled(transposed(node.bank), pull.factor);
  return { factor: 1, value: convolve(back, spelledOut({ ...pull, factor: 1 }, result)) };
}

function pullThroughMap(
  name: MapName,
  [a, b, c]: readonly Expression[],
  result: Expression,
  index: number,
  pull: Pull,
): Pull | undefined {
  const { factor, value = expression(1) } = pull;
  const where = (test: Expression, isPositive = true) => ({
    factor,
    value: isPositive ? test.ifPositive(value, 0) : test.ifPositive(0, value),
  });
  const over = (divisor: Expression, by = 1) => ({ factor: by * factor, value: value.over(divisor) });
  const isFirst = index === 0;
  switch (name) {
    case 'add':
      return pull;
    case 'subtract':
      return isFirst ? pull : { ...pull, factor: -factor };
    case 'multiply':
      if (a === b) return isFirst ? times({ ...pull, factor: 2 * factor }, a) : undefined;
      return times(pull, isFirst ? b : a);
    case 'divide':
      return isFirst ? over(b) : times(over(b, -1), result);
    case 'min':
      return where(excess(b, a), isFirst);
    case 'max':
      return where(excess(a, b), isFirst);
    case 'clamp':
      return where(isFirst ? excess(a, b).times(excess(c, a)) : index === 1 ? excess(b, a) : excess(a, c));
    case 'sqrt':
      return over(result, 0.5);
    case 'exp':
      return times(pull, result);
    case 'log':
      return over(a);
    case 'select':
      return isFirst ? undefined : where(a, index === 1);
  }
}

/** a − b, without the work of taking 0 away. */
function excess(a: Expression, b: Expression): Expression {
  return b.node.kind === 'scalar' && b.node.value === 0 && a.shape ? a : a.minus(b);
}
