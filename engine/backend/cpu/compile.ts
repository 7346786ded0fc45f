/**
 * Turns scheduled steps into the addon's Program. Pointwise steps of one lead and channel count form a stage, which runs
 * a few channels at a time on temporaries that it recycles. Only what another stage reads gets a ring of its own.
 */
import type { Tensor } from '../backend.js';
import type { Expression } from '../expression.js';
import { opcodes, slotKinds, stageKinds, type Handles, type Slot, type Stage } from './addon.js';
import { reach, type Step } from './schedule.js';

/** The memory behind the tensors, for the slices being computed. */
export interface Bindings {
  readonly slices: readonly number[];
  source(tensor: Expression): Handles;
  target(tensor: Tensor): Handles;
}

export function compile(steps: readonly Step[], bindings: Bindings): { slots: Slot[]; stages: Stage[] } {
  const slots: Slot[] = [];
  const addSlot = (slot: Slot) => slots.push(slot) - 1;
  const slotOfStep = new Map<Step, number>();
  const slotOf = (step: Step): number => {
    const slot = slotOfStep.get(step) ?? addSlot(lastingSlot(step, bindings));
    slotOfStep.set(step, slot);
    return slot;
  };
  const spareRows: number[] = [];

  const assemble = (group: readonly Step[]): Int32Array => {
    const members = new Set(group);
    const isLocal = (step: Step) => members.has(step) && step.readers.every((reader) => members.has(reader));
    const words = group.flatMap((step) => {
      const [a, b = a, c = a] = step.inputs.map(slotOf);
      for (const input of new Set(step.inputs)) {
        if (isLocal(input) && input.readers.at(-1) === step) spareRows.push(slotOf(input));
      }
      const { work } = step;
      if (work.kind === 'sum') return [opcodes.dot, work.index, a, b, c];
      if (work.kind === 'map' && isLocal(step)) {
        slotOfStep.set(step, spareRows.pop() ?? addSlot({ kind: slotKinds.temporary }));
      }
      return [work.kind === 'map' ? opcodes[work.operation] : opcodes.copy, slotOf(step), a, b, c];
    });
    return Int32Array.from(words);
  };

  const stages = groupIntoStages(steps).map((group): Stage => {
    const [step] = group;
    const { work, lead, inputs } = step;
    if (work.kind === 'filter') {
      const { size, weights } = work.bank;
      return { kind: stageKinds.filter, lead, input: slotOf(inputs[0]), output: slotOf(step), size, weights };
    }
    if (work.kind === 'filterGradient') {
      const [input, output] = inputs.map(slotOf);
      return { kind: stageKinds.filterGradient, lead, input, output, size: work.size };
    }
    return { kind: stageKinds.pointwise, lead, channels: Math.max(step.channels, 1), code: assemble(group) };
  });
  return { slots, stages };
}

/** By falling lead. Within a lead: filters, then pointwise stages by channel count, then filter gradients. */
function groupIntoStages(steps: readonly Step[]): Step[][] {
  const groups = new Map<string | Step, Step[]>();
  for (const step of steps) {
    const { kind } = step.work;
    if (kind === 'source') continue;
    const key = kind === 'filter' || kind === 'filterGradient' ? step : `${step.lead} ${step.channels}`;
    const group = groups.get(key) ?? [];
    group.push(step);
    groups.set(key, group);
  }
  const rank = ({ work, channels }: Step) =>
    work.kind === 'filter' ? -1 : work.kind === 'filterGradient' ? Number.MAX_SAFE_INTEGER : channels;
  return [...groups.values()].sort(([a], [b]) => b.lead - a.lead || rank(a) - rank(b));
}

function lastingSlot(step: Step, bindings: Bindings): Slot {
  const { work, channels } = step;
  if (work.kind === 'assign') return { kind: slotKinds.tensor, channels, handles: bindings.target(work.target) };
  if (work.kind !== 'source') return { kind: slotKinds.ring, channels: Math.max(channels, 1), depth: ringDepth(step) };
  const { node } = work.source;
  if (node.kind === 'index') return { kind: slotKinds[node.axis] };
  if (node.kind !== 'scalar') return { kind: slotKinds.tensor, channels, handles: bindings.source(work.source) };
  const { value } = node;
  const values = new Float32Array(bindings.slices.length);
  if (typeof value === 'number') values.fill(value);
  else bindings.slices.forEach((slice, index) => (values[index] = value[slice]));
  return { kind: slotKinds.scalar, values };
}

/** A bank with fewer outputs than inputs adds each input row into the output rows around it (kernels/filter_taps.h). */
function scatters({ work }: Step): boolean {
  return work.kind === 'filter' && work.bank.outputs < work.bank.inputs;
}

function ringDepth(step: Step): number {
  const oldestRead = step.readers.map((reader) => reader.lead + (scatters(reader) ? 1 : -1) * reach(reader, step));
  const newestWritten = step.lead + (scatters(step) ? 2 * reach(step, step.inputs[0]) : 0);
  return newestWritten - Math.min(...oldestRead) + 1;
}
