/** From intensities to line integrals: p = −ln((I − dark) / (flat − dark)). */
import { mean } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { type Calibration, meanFrame } from './frames.js';

const isLit = (value: number): boolean => value > 0 && value < Infinity;

/** Readings that are not positive become infinite line integrals. Each view is divided by the mean of `openBeam`. */
export function takeLogarithm(intensities: Stack, { flat, dark }: Calibration, openBeam?: readonly number[]): Stack {
  const sinogram = { ...intensities, data: intensities.data.slice() };
  const { data, columns: bins } = sinogram;
  for (let index = 0; index < data.length; index++) {
    const floor = dark?.[index % bins] ?? 0;
    const gain = flat ? flat[index % bins] - floor : 1;
    data[index] = gain > 0 ? Math.max(data[index] - floor, 0) / gain : NaN;
  }
  // Short of the very brightest bin, which may be a hot one.
  const levels = flat || openBeam ? [1] : meanFrame(sinogram).filter(isLit).sort();
  const usualLevel = levels[Math.floor(0.98 * (levels.length - 1))];
  for (let start = 0; start < data.length; start += bins) {
    const level = openBeam ? mean(openBeam.map((bin) => data[start + bin]).filter(isLit)) : usualLevel;
    for (let index = start; index < start + bins; index++) data[index] = -Math.log(data[index] / level);
  }
  return sinogram;
}

/** Weights each ray by its bin's share of the open beam. */
export function weighByBeam(sinogram: Stack, { flat, dark }: Calibration): Stack {
  if (!flat) return sinogram;
  const counts = flat.map((reading, bin) => reading - (dark?.[bin] ?? 0));
  const usual = mean(counts.filter(isLit));
  const shares = Float32Array.from(counts, (count) => (isLit(count) ? count / usual : 0));
  const weights = new Float32Array(sinogram.data.length);
  for (let start = 0; start < weights.length; start += shares.length) weights.set(shares, start);
  return { ...sinogram, weights };
}

/** A ray that no photon got through is given the largest line integral that was measured. */
export function capStarvedRays(sinogram: Stack): Stack {
  if (!sinogram.data.includes(Infinity)) return sinogram;
  const largest = sinogram.data.reduce((most, value) => (value > most && value < Infinity ? value : most), 0);
  return { ...sinogram, data: sinogram.data.map((value) => (value === Infinity ? largest : value)) };
}
