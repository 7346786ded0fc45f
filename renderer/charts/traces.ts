/** Which lines of a run's trace go into which chart. */
import type { TraceLine } from '../../main/protocol.js';
import type { Point } from './decimate.js';
import type { Plot, Series } from './plot.js';

export const axes = {
  step: { label: 'Step', title: 'Step', hint: 'Accepted updates of the filters.' },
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

export const resultCharts: readonly TraceChart[] = [
  {
    title: 'Loss',
    hint: 'Half the squared distance between reconstruction and truth, as a mean over the training slices. Lower is better.',
    logarithmic: true,
    curves: [
      {
        label: 'loss',
        style: 'line',
        value: (line) => ('loss' in line && line.type !== 'trial' && line.type !== 'warmup' ? line.loss : undefined),
      },
      { label: 'warm-up', style: 'dashed', value: (line) => (line.type === 'warmup' ? line.loss : undefined) },
    ],
  },
  {
    title: 'Validation PSNR (dB)',
    hint: 'How close the reconstructions of other patients come to their truth. It never steers the training. Higher is better.',
    logarithmic: false,
    curves: [{ label: 'PSNR', style: 'line', value: (line) => (line.type === 'validation' ? line.psnr : undefined) }],
  },
];

/** Only bilevel training has these. */
export const maidCharts: readonly TraceChart[] = [
  {
    title: 'Step size α',
    hint: 'How far each step moves the filters. The line joins accepted steps. A cross is a trial that was rejected, since it did not provably lower the loss.',
    logarithmic: true,
    curves: [
      { label: 'accepted', style: 'line', value: ofSteps('alpha') },
      {
        label: 'rejected',
        style: 'crosses',
        value: (line) => (line.type === 'trial' && !line.accepted ? line.alpha : undefined),
      },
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

export function plotOf({ title, logarithmic, curves }: TraceChart, traces: readonly Trace[], axis: Axis): Plot {
  const series = traces.flatMap(({ name, colour, lines }) =>
    curves.flatMap(({ label, style, value }) => {
      const points: Point[] = [];
      for (const line of lines) {
        const y = value(line);
        if (y !== undefined) points.push({ x: line[axis], y });
      }
      return points.length > 0 ? [{ label: `${name}: ${label}`, key: label, colour, style, points }] : [];
    }),
  );
  return { title, xLabel: axes[axis].title, logarithmic, series };
}
