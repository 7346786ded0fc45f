/** Readers of GE's files disagree on the end from which the central channel is counted, so the data have a say. */
import { clamp, mean } from '../../core/numbers.js';
import { findCentre } from '../../operators/centre.js';
import { atAxis } from '../../operators/rebinning.js';
import { binText, parseCentre } from '../measured/centring.js';
import type { ReadContext } from '../../formats/arrays/sources.js';
import type { Series } from './series.js';
import type { Trajectory } from './trajectory.js';
import { readViews } from './view.js';

/** A tag that is this near to what the data say, in channels, is the more exact of the two. */
const TRUSTED_WITHIN = 0.7;
const VIEWS_READ = 500;

/** Searches the fan sinogram made of the detector row that is nearest to the plane `z` in each view. */
async function measure(series: Series, path: Trajectory, z: number, context: ReadContext): Promise<number | undefined> {
  const { gantry } = series;
  const { channels, rows, channelPitch, sourceDistance, detectorDistance } = gantry;
  const near = series.views.filter((view) => Math.abs(view.z - z) < path.reach);
  // An odd stride takes every focal spot in turn.
  const stride = 2 * Math.floor(near.length / VIEWS_READ / 2) + 1;
  const views = near.filter((_, index) => index % stride === 0);
  const sinogram = new Float32Array(views.length * channels);
  let index = 0;
  for await (const { view, samples } of readViews(views, gantry, context.signal)) {
    const row = clamp(Math.round(gantry.centralRow - (z - view.z) / atAxis(gantry, gantry.rowPitch)), 0, rows - 1);
    for (let channel = 0; channel < channels; channel++) sinogram[index++] = samples[channel * rows + row];
  }
  const { centre } = findCentre(sinogram, {
    angles: views.map(({ angle }) => -angle),
    bins: channels,
    binSize: channelPitch,
    fan: { sourceDistance, detectorDistance, detector: gantry.curved ? 'curved' : 'flat' },
  });
  // A source that has flown sideways casts the axis's shadow to the other side.
  const shadow = (mean(views.map(({ spotAngle }) => spotAngle)) * (detectorDistance - sourceDistance)) / channelPitch;
  return centre === undefined ? undefined : centre - shadow;
}

export async function centralChannelOf(
  series: Series,
  trajectory: Trajectory,
  z: number,
  option: string | undefined,
  context: ReadContext,
): Promise<{ channel: number; note: string }> {
  const { centralChannel: tagged, channels } = series.gantry;
  if (option !== undefined && option !== 'auto') {
    return { channel: parseCentre(option, channels), note: `The central channel is ${option}.` };
  }
  const found = await measure(series, trajectory, z, context);
  const byTag = `the files' ${binText(tagged)} (from 0)`;
  if (found === undefined) return { channel: tagged, note: `The central channel is ${byTag}; the data do not tell.` };
  if (option !== 'auto' && Math.abs(found - tagged) < TRUSTED_WITHIN) {
    return { channel: tagged, note: `The central channel is ${byTag}; the data give ${binText(found)}.` };
  }
  const note = `Found the central channel at ${binText(found)}, and used it instead of ${byTag}. Adjust it with --centre.`;
  return { channel: Number(binText(found)), note };
}
