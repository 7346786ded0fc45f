/** The models are made for images in about [0, 1], and for noise and a weight in proportion. Far from that, a run learns nothing. */
import type { Backend } from '../../backend/backend.js';
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { mean, norm, rounded } from '../../core/numbers.js';
import { subStack, valueRange } from '../../core/stack.js';
import type { Setup } from '../../storage/regularizer-file.js';
import { applyForward } from '../../operators/forward.js';
import { readTruth, simulatedCounting } from '../simulation/measure.js';
import type { Simulation } from '../simulation/options.js';
import type { Slice } from '../simulation/slices.js';
import type { DataChoice, TrainingData } from './data.js';
import type { TrainOptions } from './options.js';
import { resolveSettings } from './settings.js';
import { methodToTrain } from './sizes.js';

const sampledSlices = 4;
/** How many times wider or narrower than [0, 1] the values may lie, before a warning and before a refusal. */
const spans = { doubtful: 10, hopeless: 100 };
/** How many times a weight may differ from the one that suits the noise. */
const mostWeightRatio = 15;

/** `ray` is a typical line integral above the background; for denoising, the span of the values. */
function noiseDoubts(simulation: Simulation, geometry: Geometry | undefined, ray: number): string[] {
  const { noise, photons } = simulation;
  const doubts = [];
  if (noise > (geometry ? ray / 2 : ray)) {
    const signal = `${geometry ? 'a typical line integral is' : 'their values span'} ${rounded(ray)}`;
    doubts.push(`Noise of ${rounded(noise)} swamps these images: ${signal}. Lower --noise, or check --scale.`);
  }
  if (geometry && photons && photons * Math.exp(-simulatedCounting(simulation, geometry).attenuation * ray) < 1)
    doubts.push('Less than one photon gets through along a typical ray. Raise --photons, or lower --optical-depth.');
  return doubts;
}

/** From a few of the slices. Whoever gives γ or w, or a start that has them, may have fitted them to other units, and is only warned. */
export async function imageDoubts(
  slices: readonly Slice[],
  simulation: Simulation,
  geometry: Geometry | undefined,
  { gamma, w }: TrainOptions,
): Promise<string[]> {
  const { data } = await readTruth(slices.slice(0, sampledSlices), simulation);
  const { min, max } = valueRange(data);
  const span = max - min;
  const values = `With --scale ${simulation.scale}, the values of ${slices[0].series.files[slices[0].index]} and the others run from ${rounded(min)} to ${rounded(max)}`;
  const problem = `${values}, but training expects about 0 to 1. Give --scale minmax${span > 1 ? ', or --scale hu for CT images' : ''}.`;
  if (span > spans.hopeless && (gamma ?? w) === undefined)
    throw new InputError(`${problem} To train in these units anyway, give a --gamma and a --w that suit them.`);
  const ray = geometry ? (mean(data) - min) * geometry.columns * geometry.pixelSize : span;
  const isFar = span > spans.doubtful || span < 1 / spans.doubtful;
  return [...(isFar ? [problem] : []), ...noiseDoubts(simulation, geometry, ray)];
}

/** None where the noise is not known yet, as for photons and for measured scans before they are loaded. */
export function weightDoubts(choice: DataChoice, setup: Setup): string[] {
  const { gamma, photons, scans } = choice.options;
  const { model, training } = methodToTrain(choice.options);
  if (!gamma || !model || training !== 'bilevel' || (!setup.noise && (photons || scans?.length))) return [];
  const usual = resolveSettings({ ...choice, options: { ...choice.options, gamma: undefined } }, setup).gamma;
  if (gamma < usual * mostWeightRatio && gamma > usual / mostWeightRatio) return [];
  const effect = gamma > usual ? 'will swamp the data' : 'will leave the regularizer almost no effect';
  return [`γ = ${rounded(gamma)} ${effect}: about ${usual} suits this noise. Give a --gamma near that.`];
}

/** References in other units than their scan cannot be reached by any reconstruction. */
export function referenceDoubts(backend: Backend, { training, records, setup }: TrainingData): string[] {
  if (setup.scaling !== 'measured') return [];
  let first = 0;
  return training.flatMap(({ forward, truth, measurements }) => {
    const { file } = records.training[first];
    first += measurements.slices;
    if (!truth) return [];
    const ratio = norm(applyForward(backend, forward, subStack(truth, 0)).data) / norm(subStack(measurements, 0).data);
    if (!(ratio > 2 || ratio < 0.5)) return [];
    return `The reference of ${file} projects to ${rounded(ratio)} times what was measured, so it is in other units than the scan. Check --references and --scan-bin-size.`;
  });
}
