/**
 * Orders the nodes of an Evaluation for a single pass down the image.
 *
 * When the results' row r is written, a node of lead n has just computed its row r + n. A filter needs rows below its
 * own, so its input leads it by the filter's radius. Each node keeps its last rows for readers of a smaller lead.
 */
import type { Evaluation, Tensor } from '../backend.js';
import { expression, operandsOf, type Expression, type FilterBank } from '../expression.js';
import type { opcodes } from './addon.js';

export type Operation = keyof typeof opcodes;

export type Work =
  /** A tensor, scalar or index, which can be read at any row. */
  | { kind: 'source'; source: Expression }
  | { kind: 'map'; operation: Operation }
  | { kind: 'filter'; bank: FilterBank }
  | { kind: 'assign'; target: Tensor }
  | { kind: 'sum'; index: number }
  | { kind: 'filterGradient'; size: number };

export interface Step {
  readonly work: Work;
  readonly inputs: readonly Step[];
  /** 0 for a value without a shape, which serves any number of channels. */
  readonly channels: number;
  lead: number;
  readonly readers: Step[];
}

/** How many rows above and below its own a step reads of one of its inputs. */
export function reach({ work, inputs }: Step, input: Step): number {
  if (work.kind === 'filter') return (work.bank.size - 1) / 2;
  return work.kind === 'filterGradient' && input === inputs[0] ? (work.size - 1) / 2 : 0;
}

/** Every step, each after its inputs. */
export function schedule({ assign = [], sums = [], filterGradients = [] }: Evaluation): Step[] {
  const values = assign.map(([, value]) => expression(value));
  const uses = countUses([...values, ...sums, ...filterGradients.flatMap(({ input, output }) => [input, output])]);
  const steps: Step[] = [];
  const known = new Map<Expression, Step>();

  const add = (work: Work, inputs: Step[], channels: number): Step => {
    const step = { work, inputs, channels, lead: 0, readers: [] };
    for (const input of inputs) input.readers.push(step);
    steps.push(step);
    return step;
  };
  const copy = (step: Step) => add({ kind: 'map', operation: 'copy' }, [step], step.channels);
  /** Filters read only computed rows, which have zeros beside them. */
  const computed = (step: Step) => (step.work.kind === 'source' ? copy(step) : step);
  /** The factors of a product that nothing else reads, so that its reader can multiply them itself. */
  const factorsOf = (value: Expression) =>
    value.node.kind === 'map' && value.node.name === 'multiply' && uses.get(value) === 1
      ? value.node.operands
      : undefined;

  const build = (value: Expression): Step => {
    const { node } = value;
    const channels = value.shape?.channels ?? 0;
    if (node.kind === 'filter')
      return add({ kind: 'filter', bank: node.bank }, [computed(visit(node.input))], channels);
    if (node.kind !== 'map') return add({ kind: 'source', source: value }, [], channels);
    for (const side of node.name === 'add' ? [1, 0] : []) {
      const factors = factorsOf(node.operands[side]);
      if (factors)
        return add(
          { kind: 'map', operation: 'multiplyAdd' },
          [...factors, node.operands[1 - side]].map(visit),
          channels,
        );
    }
    return add({ kind: 'map', operation: node.name }, node.operands.map(visit), channels);
  };
  const visit = (value: Expression): Step => {
    const step = known.get(value) ?? build(value);
    known.set(value, step);
    return step;
  };

  sums.forEach((value, index) => {
    add({ kind: 'sum', index }, (factorsOf(value) ?? [value, expression(1)]).map(visit), value.shape?.channels ?? 1);
  });
  for (const { input, output, size } of filterGradients) {
    add({ kind: 'filterGradient', size }, [computed(visit(input)), copy(visit(output))], 0);
  }
  // Targets are written last, and one that is itself a value is set aside first: all must see the old values.
  const isTarget = (value: Expression) => assign.some(([target]) => target === value);
  const results = values.map((value) => (isTarget(value) ? copy(visit(value)) : visit(value)));
  assign.forEach(([target], index) => add({ kind: 'assign', target }, [results[index]], target.shape.channels));

  for (const step of [...steps].reverse()) {
    for (const input of step.inputs) {
      const gap = step.work.kind === 'filter' ? Math.max(reach(step, input), 1) : reach(step, input);
      input.lead = Math.max(input.lead, step.lead + gap);
    }
  }
  return steps;
}

function countUses(roots: readonly Expression[]): Map<Expression, number> {
  const uses = new Map<Expression, number>();
  const count = (value: Expression) => {
    const before = uses.get(value) ?? 0;
    uses.set(value, before + 1);
    if (before === 0) operandsOf(value).forEach(count);
  };
  roots.forEach(count);
  return uses;
}
