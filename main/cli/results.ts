/** Each command's result in words. `--json` prints the result itself instead. */
import { valueRange } from '../../engine/core/stack.js';
import type * as engine from '../../engine/index.js';
import { isBuiltIn } from '../../engine/jobs/paths.js';
import { brief, duration, quoted, table } from './text.js';

const shape = ({ slices, rows, columns }: { slices: number; rows: number; columns: number }) =>
  `${slices} ${slices === 1 ? 'slice' : 'slices'} of ${rows}×${columns}`;

export function written(result: engine.ConvertResult | engine.SimulateResult): string {
  return `Wrote ${shape(result)} to ${result.out}`;
}

export function trained({
  run,
  message,
  reason,
  steps,
  loss,
  budget,
  seconds,
  bounds,
  validationPsnr,
  validationGain,
}: engine.TrainResult): string {
  const facts = [
    `${steps} ${steps === 1 ? 'step' : 'steps'}`,
    loss !== undefined && `loss ${loss.toPrecision(6)}${bounds ? ` (${bounds} bounds)` : ''}`,
    validationPsnr !== undefined && `validation PSNR ${validationPsnr.toFixed(2)} dB`,
    validationGain && `validation misfit ${brief(100 * validationGain)}% below the start's`,
    `${Math.round(budget)} operator evaluations a slice`,
    duration(seconds),
  ];
  const next =
    reason === 'stopped'
      ? `Carry on with: tomaid train --resume ${quoted(run)}`
      : `Export it with: tomaid export ${quoted(run)} --out NAME.safetensors`;
  return [`${message} ${facts.filter(Boolean).join(', ')}.`, next].join('\n');
}

export function exported({ model, out }: engine.ExportResult): string {
  return `Wrote the ${model} regularizer to ${out}`;
}

export function reconstructed(result: engine.ReconstructResult): string {
  const { regularizer, model, gamma, weight, units, psnr, ssim, seconds, out } = result;
  const method =
    gamma === undefined ? model : `${isBuiltIn(regularizer) ? regularizer : model}, ${weight} weight ${brief(gamma)}`;
  const quality =
    psnr !== undefined && ssim !== undefined
      ? `\nAgainst the scan's truth: PSNR ${psnr.toFixed(2)} dB, SSIM ${ssim.toFixed(4)}`
      : '';
  return `Wrote ${shape(result)}${units === 'hu' ? ' in HU' : ''} to ${out} (${method}, ${duration(seconds)})${quality}`;
}

function rangeOfScores({ perSlice }: engine.Score): string {
  const { min, max } = valueRange(perSlice.map(({ dataRange }) => dataRange));
  const range = [...new Set([min, max].map((value) => Number(value.toPrecision(6))))].join(' to ');
  const source =
    max === 1 && min === 1 ? '' : `, the span of the true values${min < max ? ' in each batch of slices' : ''}`;
  return `PSNR and SSIM are means over ${perSlice.length} ${perSlice.length === 1 ? 'slice' : 'slices'}, for a data range of ${range}${source}.`;
}

export function scores({ results }: Pick<engine.Evaluation, 'results'>): string {
  const rows = results.map(({ regularizer, model, psnr, ssim, gamma, parameters, seconds }) => [
    model,
    psnr.toFixed(2),
    ssim.toFixed(4),
    gamma === undefined ? '' : brief(gamma),
    parameters || '',
    duration(seconds),
    regularizer === model || regularizer === 'fbp' ? '' : regularizer,
  ]);
  const headings = [
    'method',
    'PSNR (dB)',
    'SSIM',
    'weight',
    'parameters',
    'time',
    rows.some((row) => row[6]) ? 'from' : '',
  ];
  return `${table(headings, rows)}\n${rangeOfScores(results[0])}`;
}

export function demonstrated(result: engine.DemoResult): string {
  return `\nOn a phantom that the training has not seen:\n${scores(result)}\n\nThe picture is ${result.picture}`;
}

export function benchmarked({ processor, simd, threads, subject, figures, notes }: engine.Benchmark): string {
  const rows = figures.map(({ backend, name, milliseconds, ratio, meaning }) => [
    backend,
    name,
    milliseconds === undefined ? '' : brief(milliseconds),
    ratio === undefined ? '' : `${brief(ratio)} ${meaning}`,
  ]);
  return [
    `${processor}, ${simd}, ${threads} threads; ${subject}`,
    table(['', '', 'ms a slice', ''], rows),
    ...notes,
  ].join('\n');
}

export function reproduced({ report, tables }: engine.Reproduction): string {
  return [...tables.map(({ headings, rows }) => table(headings, rows)), `The report is ${report}`].join('\n\n');
}
