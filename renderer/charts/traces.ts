/** Which lines of a run's trace go into which chart. */
import type { TraceLine } from '../../main/protocol.js';
import { asColumns, type Points } from './decimate.js';
import type { Plot, Series } from './plot.js';

export const axes = {
  step: {
    label: 'Step',
    title: 'Step',
    hint: 'Accepted updates of the filters. The warm-up on a few slices and the rounds on crops or windows count up to 0.',
  },
  budget: {
    label: 'Budget',
    title: 'Operator evaluations per slice',
    hint: 'Solver iterations so far, as a mean over the slices: the work done, whatever the machine.',
  },
  seconds: { label: 'Time', title: 'Seconds', hint: 'Training time, without pauses.' },
} as const;

export type Axis = keyof typeof axes;

interface Curve {
  readonly label: string;
  readonly style: Series['style'];
  /** Undefined for a line that is not part of the curve. */
  value(line: TraceLine): number | undefined;
}

interface TraceChart {
  readonly title: string;
  readonly hint: string;
  readonly logarithmic: boolean;
  readonly curves: readonly Curve[];
}

const ofSteps = (field: 'alpha' | 'epsilon' | 'delta' | 'gradientNorm') => (line: TraceLine) =>
  line.type === 'step' || line.type === 'warmup' ? line[field] : undefined;

export const lossChart: TraceChart = {
  title: 'Loss',
  hint: 'Half the squared distance between reconstruction and truth, as a mean over the training slices. Lower is better. With no truth, it is the misfit on the views that were left out. ACR and LPD have losses of their own.',
  logarithmic: true,
  curves: [
    {
      label: 'loss',
      style: 'line',
      value: (line) => (line.type === 'start' || line.type === 'step' || line.type === 'epoch' ? line.loss : undefined),
    },
    {
      label: 'warm-up',
      style: 'dashed',
      value: (line) => (line.type === 'warmup' ? line.loss : undefined),
    },
    {
      label: 'on crops',
      style: 'dotted',
      value: (line) => (line.type === 'crops' && line.crops > 0 ? line.loss : undefined),
    },
    // Windows are cut from the scan anew at each step, so their lines count no crops.
    {
      label: 'on windows',
      style: 'dotted',
      value: (line) => (line.type === 'crops' && line.crops === 0 ? line.loss : undefined),
    },
  ],
};

export const validationChart: TraceChart = {
  title: 'Validation PSNR (dB)',
  hint: 'How close the reconstructions of other patients come to their truth. It never steers the training. Higher is better.',
  logarithmic: false,
  curves: [{ label: 'PSNR', style: 'line', value: (line) => (line.type === 'validation' ? line.psnr : undefined) }],
};

/** It stands in for PSNR where there is no truth. */
export const gainChart: TraceChart = {
  title: 'Fall of the misfit (%)',
  hint: 'How much better than its start the model predicts the left-out views of slices that were kept apart. Higher is better. Most of the misfit is noise, so a small fall counts. The run keeps the model with the largest fall that chance does not explain.',
  logarithmic: false,
  curves: [
    { label: 'fall', style: 'line', value: (line) => (line.type === 'prediction' ? 100 * line.gain : undefined) },
  ],
};

/** Only bilevel training has these. */
export const maidCharts: readonly TraceChart[] = [
  {
    title: 'Step size α',
    hint: 'How far each step moves the filters. The line joins accepted steps. A cross is a trial that was rejected, since it did not provably lower the loss, and a triangle one at which a solver diverged.',
    logarithmic: true,
    curves: [
      { label: 'accepted', style: 'line', value: ofSteps('alpha') },
      {
        label: 'rejected',
        style: 'crosses',
        value: (line) => (line.type === 'trial' && !line.accepted ? line.alpha : undefined),
      },
      { label: 'diverged', style: 'triangles', value: (line) => (line.type === 'diverged' ? line.alpha : undefined) },
    ],
  },
  {
    title: 'Tolerances ε and δ',
    hint: 'How accurately each reconstruction (ε, solid) and each adjoint problem (δ, dashed) is solved. MAID tightens them only when it must.',
    logarithmic: true,
    curves: [
      { label: 'ε', style: 'line', value: ofSteps('epsilon') },
      { label: 'δ', style: 'dashed', value: ofSteps('delta') },
    ],
  },
  {
    title: 'Hypergradient norm',
    hint: 'How steeply the loss changes with the filters. It falls towards zero as training nears an optimum.',
    logarithmic: true,
    curves: [{ label: 'norm', style: 'line', value: ofSteps('gradientNorm') }],
  },
];

interface Trace {
  readonly name: string;
  readonly colour: number;
  readonly lines: readonly TraceLine[];
}

/** A curve's points against every axis, and how many of the trace's lines they come from. */
type Gathered = Record<Axis | 'y', number[]> & { read: number };

/** A trace only grows, until it is replaced. So points are kept under its first line, and only new lines are read. */
const gathered = new WeakMap<TraceLine, Map<Curve, Gathered>>();

function pointsOf(lines: readonly TraceLine[], curve: Curve, axis: Axis): Points {
  if (lines.length === 0) return { x: [], y: [] };
  const curves = gathered.get(lines[0]) ?? new Map<Curve, Gathered>();
  const points = curves.get(curve) ?? { read: 0, step: [], budget: [], seconds: [], y: [] };
  gathered.set(lines[0], curves.set(curve, points));
  while (points.read < lines.length) {
    const line = lines[points.read++];
    const y = curve.value(line);
    if (y === undefined) continue;
    points.step.push(line.step);
    points.budget.push(line.budget);
    points.seconds.push(line.seconds);
    points.y.push(y);
  }
  return { x: points[axis], y: points.y };
}

export function plotOf({ title, logarithmic, curves }: TraceChart, traces: readonly Trace[], axis: Axis): Plot {
  const series = traces.flatMap(({ name, colour, lines }) =>
    curves.flatMap((curve) => {
      const { label, style } = curve;
      const points = pointsOf(lines, curve, axis);
      return points.x.length > 0 ? [{ label: `${name}: ${label}`, key: label, colour, style, points }] : [];
    }),
  );
  return { title, xLabel: axes[axis].title, logarithmic, series };
}

/** Total variation and ACR have their weight tuned, which is a search along γ and not a sequence of steps. */
export function weightSearchOf(traces: readonly Trace[]): Plot {
  const series = traces.flatMap(({ name, colour, lines }) => {
    const points = lines.flatMap((line) => (line.type === 'weight' ? { x: line.gamma, y: line.loss } : []));
    points.sort((a, b) => a.x - b.x);
    return points.length > 0 ? [{ label: name, colour, style: 'line' as const, points: asColumns(points) }] : [];
  });
  return { title: 'Loss at each weight', xLabel: 'Weight γ', series };
}
