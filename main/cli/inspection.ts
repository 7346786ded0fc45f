/** What `inspect` found, in words. */
import { describeSetAside } from '../../engine/images/images.js';
import type { Inspection } from '../../engine/index.js';
import { brief, table } from './text.js';

type Cell = string | number | undefined;

/** A table of some columns, without those that are empty. Nothing where there are no items. */
function section<Item>(items: readonly Item[], columns: Record<string, (item: Item) => Cell>): string[] {
  const used = Object.entries(columns).filter(([, cell]) => items.some((item) => (cell(item) ?? '') !== ''));
  const rows = items.map((item) => used.map(([, cell]) => cell(item) ?? ''));
  return items.length > 0
    ? [
        table(
          used.map(([heading]) => heading),
          rows,
        ),
      ]
    : [];
}

export function inspected({ series, scans, runs, regularizers, setAside }: Inspection): string {
  return [
    ...section(series, {
      series: ({ id }) => id,
      patient: ({ patient, path }) => (patient === path ? '' : patient),
      dose: ({ dose }) => dose,
      slices: ({ slices }) => slices,
      size: ({ rows, columns }) => `${rows}×${columns}`,
      'pixel (mm)': ({ pixelSpacing }) => pixelSpacing && brief(pixelSpacing[1]),
      'z (mm)': ({ zRange }) => zRange?.map((z) => z.toFixed(1)).join(' to '),
      description: ({ description }) => description,
    }),
    ...section(scans, { scan: ({ path }) => path, format: ({ format }) => format, content: ({ summary }) => summary }),
    ...section(runs, {
      run: ({ path }) => path,
      model: ({ model }) => model,
      status: ({ status }) => status,
      steps: ({ steps }) => steps,
      loss: ({ loss }) => loss?.toPrecision(6),
      'validation (dB)': ({ validationPsnr }) => validationPsnr?.toFixed(2),
      'misfit lowered': ({ validationGain }) => (validationGain === undefined ? '' : `${brief(100 * validationGain)}%`),
    }),
    ...section(regularizers, {
      regularizer: ({ path }) => path,
      model: ({ model }) => model,
      γ: ({ gamma }) => brief(gamma),
      task: ({ task }) => task,
      'trained for': ({ geometry }) => geometry && `${geometry.rows}×${geometry.columns}, ${geometry.views} views`,
      noise: ({ noise }) => (noise === undefined ? '' : brief(noise)),
      bounds: ({ outcome }) => outcome?.bounds,
    }),
    ...(setAside.length > 0 ? [['Set aside:', ...describeSetAside(setAside)].join('\n  ')] : []),
  ].join('\n\n');
}
