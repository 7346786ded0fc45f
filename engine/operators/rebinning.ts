/**
 * Single-slice rebinning of helical or axial cone-beam views (Noo, Defrise and Clackdoyle, Phys Med Biol 44:561, 1999).
 * A cone-beam ray stands in for the line of the plane z that lies under it, if it meets that plane where it passes
 * closest to the axis. Lengths are in the scanner's frame: a focal centre at angle φ is at ρ(−sin φ, cos φ).
 */
import type { Geometry } from '../core/geometry.js';
import { clamp } from '../core/numbers.js';

export interface Gantry {
  readonly channels: number;
  readonly rows: number;
  /** At the detector. */
  readonly channelPitch: number;
  readonly rowPitch: number;
  readonly curved: boolean;
  /** From the focal centre to the axis, and to the detector. */
  readonly sourceDistance: number;
  readonly detectorDistance: number;
  /** Where the central ray lands, from 0. Channels rise with φ; rows fall with z. */
  readonly centralChannel: number;
  readonly centralRow: number;
}

/** Where the focal centre is. The detector is tied to it; the source flies off it by the `spot` offsets. */
export interface Pose {
  readonly angle: number;
  readonly z: number;
  readonly spotAngle: number;
  readonly spotZ: number;
  readonly spotRadius: number;
}

/** A length along the detector, as it appears at the axis. */
export const atAxis = (gantry: Gantry, length: number): number =>
  (length * gantry.sourceDistance) / gantry.detectorDistance;

/** The fan angle out to which both sides of the detector reach. */
export function halfFan({ channels, centralChannel, channelPitch, detectorDistance, curved }: Gantry): number {
  const ratio = (Math.min(centralChannel, channels - 1 - centralChannel) * channelPitch) / detectorDistance;
  return curved ? ratio : Math.atan(ratio);
}

/** For each parallel bin, the ray of one source position that passes the axis at that bin's distance. */
interface Fan {
  /** The ray's direction, less the focal centre's angle. */
  readonly direction: Float64Array;
  readonly channel: Float64Array;
  /** From the source to the detector, in the plane. */
  readonly length: Float64Array;
  /** That length over the one to the point nearest the axis. */
  readonly magnification: Float64Array;
}

function fanOf(gantry: Gantry, { spotAngle, spotRadius }: Pose, { bins, binSize }: Geometry): Fan {
  const [direction, channel, length, magnification] = [0, 1, 2, 3].map(() => new Float64Array(bins));
  const { sourceDistance, detectorDistance } = gantry;
  const radius = sourceDistance + spotRadius;
  // The source as seen from the focal centre, with the gantry turned to φ = 0.
  const x = -radius * Math.sin(spotAngle);
  const y = radius * Math.cos(spotAngle) - sourceDistance;
  for (let bin = 0; bin < bins; bin++) {
    const offAxis = Math.asin(((bin - (bins - 1) / 2) * binSize) / radius);
    direction[bin] = spotAngle + offAxis;
    const [sin, cos] = [Math.sin(direction[bin]), Math.cos(direction[bin])];
    let along: number;
    if (gantry.curved) {
      const parallax = Math.asin((x * cos + y * sin) / detectorDistance);
      length[bin] = detectorDistance * Math.cos(parallax) - (x * sin - y * cos);
      along = (direction[bin] + parallax) * detectorDistance;
    } else {
      length[bin] = (detectorDistance + y) / cos;
      along = x + length[bin] * sin;
    }
    channel[bin] = clamp(gantry.centralChannel + along / gantry.channelPitch, 0, gantry.channels - 1);
    magnification[bin] = length[bin] / (radius * Math.cos(offAxis));
  }
  return { direction, channel, length, magnification };
}

/** A slab to rebin. Only views whose focal centre is within `reach` of `z` count. */
export interface Slab {
  readonly z: number;
  readonly thickness: number;
  readonly reach: number;
}

/** How an image lies in the scanner's frame. */
export interface ImageAxes {
  /** The direction of its x, in half turns from the scanner's x towards the scanner's y. */
  readonly x: number;
  /** Whether its y is a quarter turn back from its x, not on. */
  readonly mirrored: boolean;
}

/** `[view, bin]`. A ray's `photons` are the harmonic mean of those sent along the rays that it blends: variances add. */
export interface Rebinned {
  readonly integrals: Float32Array;
  readonly photons: Float32Array;
}

/**
 * Gathers one slab's parallel sinogram from views given in any order. Its `geometry` has the angles k·π/views and a
 * centred axis.
 *
 * Every ray is shared between the two nearest angles, with a weight cos² that fades towards the ends of the reach and
 * the detector's edges. So direct and opposite rays, and all focal spots, blend without seams.
 */
export class SlabRebinner {
  private readonly sums: Float32Array;
  private readonly weights: Float32Array;
  /** A running mean: in a sum, the smallest weights over a large count would underflow. */
  private readonly inversePhotons: Float32Array;
  private readonly fans = new Map<string, Fan>();

  constructor(
    private readonly gantry: Gantry,
    private readonly geometry: Geometry,
    private readonly slab: Slab,
    private readonly axes: ImageAxes,
  ) {
    this.sums = new Float32Array(geometry.angles.length * geometry.bins);
    this.weights = new Float32Array(this.sums.length);
    this.inversePhotons = new Float32Array(this.sums.length);
  }

  needs(pose: Pose): boolean {
    return Math.abs(pose.z - this.slab.z) < this.slab.reach;
  }

  /** `samples` are line integrals `[channel, row]`. Without `photons`, each channel is sent one. */
  add(pose: Pose, samples: Float32Array, photons?: Float32Array): void {
    const { rows, rowPitch, centralRow } = this.gantry;
    const { z, thickness, reach } = this.slab;
    const fan = this.fanFor(pose);
    const viewsPerHalfTurn = (this.axes.mirrored ? 1 : -1) * this.geometry.angles.length;
    const aboveSource = z - pose.z - pose.spotZ;
    for (let bin = 0; bin < this.geometry.bins; bin++) {
      const rise = aboveSource * fan.magnification[bin];
      // Row r covers [r, r + 1) here.
      const row = centralRow + 0.5 - (rise + pose.spotZ) / rowPitch;
      const remoteness = Math.max(Math.abs(z - pose.z) / reach, Math.abs((2 * row) / rows - 1));
      if (!(remoteness < 1)) continue;
      // The slab narrows near an edge of the detector, so that it stays centred on z.
      const half = Math.max(0.5, Math.min((thickness * fan.magnification[bin]) / (2 * rowPitch), row, rows - row));
      const tilted = this.meanOverRows(samples, fan.channel[bin], Math.max(row - half, 0), Math.min(row + half, rows));
      const value = tilted / Math.sqrt(1 + (rise / fan.length[bin]) ** 2);
      const inversePhotons = 1 / (photons?.[Math.round(fan.channel[bin])] ?? 1);
      // The line x cos ψ + y sin ψ = s is that of θ = ψ − λ in an image whose x points along λ, or λ − ψ if it is mirrored.
      const position = (this.axes.x - (pose.angle + fan.direction[bin]) / Math.PI) * viewsPerHalfTurn;
      const view = Math.floor(position);
      const weight = Math.cos((Math.PI / 2) * remoteness) ** 2;
      this.deposit(view, bin, value, inversePhotons, weight * (view + 1 - position));
      this.deposit(view + 1, bin, value, inversePhotons, weight * (position - view));
    }
  }

  /** Undefined if some of the sinogram's lines were never measured. */
  finish(): Rebinned | undefined {
    if (this.weights.includes(0)) return undefined;
    return {
      integrals: this.sums.map((sum, index) => sum / this.weights[index]),
      photons: this.inversePhotons.map((inverse) => 1 / inverse),
    };
  }

  private fanFor(pose: Pose): Fan {
    const key = `${pose.spotAngle} ${pose.spotRadius}`;
    const fan = this.fans.get(key) ?? fanOf(this.gantry, pose, this.geometry);
    // A scanner has at most four focal spots; offsets that drift from view to view are not worth keeping.
    if (this.fans.size < 4) this.fans.set(key, fan);
    return fan;
  }

  private meanOverRows(samples: Float32Array, channel: number, from: number, to: number): number {
    const { channels, rows } = this.gantry;
    const left = Math.min(Math.floor(channel), channels - 2);
    const share = channel - left;
    let sum = 0;
    for (let row = Math.floor(from); row < to; row++) {
      const value = (1 - share) * samples[left * rows + row] + share * samples[(left + 1) * rows + row];
      sum += value * (Math.min(row + 1, to) - Math.max(row, from));
    }
    return sum / (to - from);
  }

  /** A view half a turn on is the same view with its bins reversed. */
  private deposit(view: number, bin: number, value: number, inversePhotons: number, weight: number): void {
    const { angles, bins } = this.geometry;
    const halfTurns = Math.floor(view / angles.length);
    const index = (view - halfTurns * angles.length) * bins + (halfTurns % 2 === 0 ? bin : bins - 1 - bin);
    this.sums[index] += weight * value;
    this.weights[index] += weight;
    this.inversePhotons[index] += (inversePhotons - this.inversePhotons[index]) * (weight / this.weights[index] || 0);
  }
}
