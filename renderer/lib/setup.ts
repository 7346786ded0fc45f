import type { ResultOf } from '../../main/protocol.js';
import type { Fact } from '../components/Facts.svelte';
import { short } from './format.js';

const scalings = {
  minmax: 'each slice to [0, 1]',
  hu: 'a fixed HU range to [0, 1]',
  none: 'none',
  measured: 'fitted to the scans',
};

/** What a regularizer is trained for, in words. */
export function setupFacts({ task, geometry, noise, scaling }: ResultOf<'planTraining'>['setup']): Fact[] {
  const beam = geometry?.fan ? 'fan' : 'parallel';
  return [
    { label: 'Task', value: task === 'ct' ? 'CT reconstruction' : 'Denoising' },
    { label: 'Images', value: geometry && `${geometry.rows} × ${geometry.columns}` },
    { label: 'Scan', value: geometry && `${geometry.angles.length} ${beam} views × ${geometry.bins} bins` },
    { label: 'Noise σ', value: short(noise, 3), hint: 'The standard deviation of the noise in the measurements.' },
    { label: 'Scaling', value: scalings[scaling] },
  ];
}
