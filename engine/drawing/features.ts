/** What a drawn object is made of: crowds of solids of one kind, scattered through it. */
import type { Random } from '../core/random.js';
import { box, chip, cylinder, direction, ellipsoid, frameAbout, sheet } from './solids.js';
import type { Frame, Shape, Vector } from './solids.js';

export const featureKinds = ['grains', 'pores', 'fibres', 'cracks', 'shells', 'parts'] as const;
export type FeatureKind = (typeof featureKinds)[number];

export interface Crowd {
  /** How many solids there are in a voxel, on average. They may overlap. */
  readonly density: number;
  /** No solid's reach is greater. */
  readonly reach: number;
  /** How likely it is that the solids are empty. */
  readonly emptiness: number;
  draw(random: Random): { shape: Shape; frame: Frame };
}

/** Each octave between the two is as likely as any other. */
export function logUniform(random: Random, low: number, high: number): number {
  return low * (high / low) ** random.uniform();
}

const anyFrame = (random: Random) => frameAbout(direction(random), random);

/** Samples are often mounted with their long direction along the axis of rotation. */
const mountedAxis = (random: Random): Vector => (random.uniform() < 0.5 ? [0, 0, 1] : direction(random));

/** Half-axes of at most `radius`, which differ by up to `stretch`. */
function halfAxes(random: Random, radius: number, stretch: number): Vector {
  return [radius, radius / logUniform(random, 1, stretch), radius / logUniform(random, 1, stretch)];
}

/** Balls, or grains that are stretched or broken, of many sizes or nearly one. They fill about the share `fill`. */
function particles(random: Random, fill: number, emptiness: number): Crowd {
  const largest = logUniform(random, 4, 45);
  const smallest = Math.max(largest / logUniform(random, 1.2, 10), 1.5);
  const stretch = random.uniform() < 0.5 ? 1 : logUniform(random, 1.2, 3);
  const isBroken = random.uniform() < 0.3;
  // Radii have a density in proportion to r⁻³, so that each octave of them covers a like share of a slice's outlines.
  const radiusAt = (share: number) => (smallest ** -2 + share * (largest ** -2 - smallest ** -2)) ** -0.5;
  const meanCube = (2 * (largest - smallest)) / (smallest ** -2 - largest ** -2);
  return {
    density: (fill * (isBroken ? 1 : stretch)) / (4.2 * meanCube),
    reach: 1.5 * largest,
    emptiness,
    draw(each) {
      const radius = radiusAt(each.uniform());
      return {
        shape: isBroken ? chip(radius, each) : ellipsoid(halfAxes(each, radius, stretch)),
        frame: anyFrame(each),
      };
    },
  };
}

function fibres(random: Random): Crowd {
  const radius = logUniform(random, 1, 14);
  const halfLength = Math.max(8 * radius, 30);
  const [axis, scatter] = [mountedAxis(random), logUniform(random, 0.02, 2)];
  const wall = radius > 4 && random.uniform() < 0.3 ? radius * random.uniform(0.2, 0.5) : undefined;
  return {
    density: logUniform(random, 0.03, 0.6) / (2 * Math.PI * radius ** 2 * halfLength),
    reach: halfLength + 2 * radius,
    emptiness: 0.15,
    draw: (each) => ({
      shape: { ...cylinder(radius * each.uniform(0.7, 1.3), halfLength), wall },
      frame: frameAbout(direction(each, axis, scatter), each),
    }),
  };
}

function cracks(random: Random): Crowd {
  const [radius, thickness] = [logUniform(random, 20, 90), logUniform(random, 0.8, 5)];
  const [normal, scatter] = [direction(random), logUniform(random, 0.1, 3)];
  const spacing = logUniform(random, 15, 120);
  return {
    density: 1 / (spacing * 2 * radius ** 2),
    reach: 1.1 * radius,
    emptiness: 0.7,
    draw: (each) => ({
      shape: sheet(radius * each.uniform(0.5, 1), thickness * each.uniform(0.6, 1.4), each),
      frame: frameAbout(direction(each, normal, scatter), each),
    }),
  };
}

function shells(random: Random): Crowd {
  const largest = logUniform(random, 7, 110);
  const wall = logUniform(random, 1, Math.min(largest / 3, 12));
  const stretch = logUniform(random, 1, 2);
  return {
    density: logUniform(random, 0.2, 1.5) / (1.5 * largest ** 3),
    reach: largest,
    emptiness: 0.1,
    draw: (each) => ({
      shape: { ...ellipsoid(halfAxes(each, largest * each.uniform(0.5, 1), stretch)), wall },
      frame: anyFrame(each),
    }),
  };
}

/** Blocks, plates, pins and tubes, all square to one another. Empty ones are slots and bores. */
function parts(random: Random): Crowd {
  const largest = logUniform(random, 15, 80);
  const [first, second, third] = frameAbout(mountedAxis(random), random);
  const frames: Frame[] = [
    [first, second, third],
    [first, second, third],
    [second, third, first],
    [third, first, second],
  ];
  return {
    density: logUniform(random, 0.3, 2) / largest ** 3,
    reach: 2 * largest,
    emptiness: 0.1,
    draw(each) {
      const side = () => logUniform(each, largest / 12, largest);
      const radius = side();
      const solid = each.uniform() < 0.5 ? box([radius, side(), largest]) : cylinder(radius, largest);
      const wall = each.uniform() < 0.3 ? logUniform(each, 1, 1 + radius / 2) : undefined;
      return { shape: { ...solid, wall }, frame: frames[each.integer(frames.length)] };
    },
  };
}

export const crowdOf: Record<FeatureKind, (random: Random) => Crowd> = {
  grains: (random) => particles(random, logUniform(random, 0.05, 2), 0),
  pores: (random) => particles(random, logUniform(random, 0.05, 1.2), 1),
  fibres,
  cracks,
  shells,
  parts,
};
