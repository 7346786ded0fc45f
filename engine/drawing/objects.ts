/**
 * Random objects such as a laboratory scans, in three dimensions and with values in [0, 1]. An object goes on without end
 * along z, and any slice of it is drawn from the seed alone.
 */
import { clamp, range } from '../core/numbers.js';
import { Random } from '../core/random.js';
import { createStack, type Stack } from '../core/stack.js';
import { crowdOf, featureKinds, logUniform, type Crowd, type FeatureKind } from './features.js';
import { box, cylinder, direction, frameAbout, type Frame, type Shape, type Vector } from './solids.js';

interface Solid {
  readonly shape: Shape;
  readonly frame: Frame;
  readonly centre: Vector;
  /** The value that it gives a place which had `beneath`. */
  readonly paint: (beneath: number) => number;
}

type Field = (x: number, y: number, z: number) => number;

/**
 * The places at which a slice's pixels look into the object. They are `pitch` apart, but for bending, which has moved them
 * by up to `slack`.
 */
interface Samples {
  readonly side: number;
  readonly pitch: number;
  readonly z: number;
  readonly slack: number;
  readonly places: readonly [Float32Array, Float32Array, Float32Array];
}

export function drawnObject(
  side: number,
  random: Random,
  kinds: readonly FeatureKind[] = featureKinds,
): (slice: number) => Stack {
  // Some objects are seen magnified, so that they have wide flat regions.
  const pitch = random.uniform() < 0.35 ? logUniform(random, 0.2, 0.6) : 1;
  const matrix = random.uniform() < 0.25 ? 0 : random.uniform(0.15, 0.9);
  const crowds = range(1 + random.integer(3)).map(() => {
    const crowd = crowdOf[kinds[random.integer(kinds.length)]](random);
    return scattered(crowd, paintsOf(crowd, matrix, random), side * pitch, random.integer(2 ** 32));
  });
  const container = random.uniform() < 0.4 ? containerOf(side * pitch, random) : [];
  /** The width of an edge: about a pixel, or as a poorer detector blurs it. */
  const edge = pitch * (random.uniform() < 0.55 ? random.uniform(0.6, 1.15) : logUniform(random, 1.15, 4));
  const wavelength = logUniform(random, 12, 80);
  const slack = random.uniform() < 0.35 ? random.uniform(0.02, 0.08) * wavelength : 0;
  const bends = range(3).map(() => waves(random, wavelength));
  const shading = waves(random, logUniform(random, 12, 200));
  const unevenness = random.uniform() < 0.3 ? logUniform(random, 0.02, 0.25) : 0;

  return (slice) => {
    const z = slice * pitch;
    const sampled = (field: Field) =>
      new Float32Array(side ** 2).map((_, at) =>
        field(pitch * ((at % side) - (side - 1) / 2), pitch * ((side - 1) / 2 - Math.floor(at / side)), z),
      );
    const [xs, ys, zs] = bends.map((bend, axis) =>
      sampled((...place) => place[axis] + (slack && slack * bend(...place))),
    );
    const samples: Samples = { side, pitch, z, slack, places: [xs, ys, zs] };
    const image = createStack(1, side, side);
    image.data.fill(matrix);
    for (const solid of [...crowds.flatMap((near) => near(z, slack + edge)), ...container])
      paintOnto(image.data, solid, samples, edge);
    const gains = sampled((...place) => 1 + (unevenness && unevenness * shading(...place)));
    return { ...image, data: image.data.map((value, at) => clamp(value * gains[at], 0, 1)) };
  };
}

/** A smooth random field between −1 and 1. */
function waves(random: Random, wavelength: number): Field {
  const parts = range(6).map(() => ({
    along: direction(random).map((part) => (part * 2 * Math.PI) / (wavelength * logUniform(random, 0.5, 2))),
    phase: random.uniform(0, 2 * Math.PI),
  }));
  return (x, y, z) => {
    let total = 0;
    for (const { along, phase } of parts) total += Math.sin(along[0] * x + along[1] * y + along[2] * z + phase);
    return Math.tanh(total / 3);
  };
}

/** A crowd is empty, or of a few materials, or of many, or it only raises or lowers what lies beneath by a little. */
function paintsOf({ emptiness }: Crowd, matrix: number, random: Random): Solid['paint'][] {
  if (matrix > 0 && random.uniform() < 0.85 * emptiness) return [() => 0];
  const count = [1, 1, 2, 3, 20][random.integer(5)];
  const isFaint = random.uniform() < 0.35;
  return range(count).map(() => {
    const level = random.uniform(0.05, 1);
    const step = logUniform(random, 0.03, 0.2) * (matrix > 0 && random.uniform() < 0.5 ? -1 : 1);
    return isFaint ? (beneath: number) => Math.max(beneath + step, 0) : () => level;
  });
}

/** The solids that come within `margin` of a slice. Each layer along z has its own random numbers, so no others are drawn. */
function scattered(crowd: Crowd, paints: readonly Solid['paint'][], side: number, seed: number) {
  const { reach, density } = crowd;
  const half = side / 2 + reach;
  return (z: number, margin: number): Solid[] => {
    const [first, last] = [-1, 1].map((sign) => Math.floor((z + sign * (reach + margin)) / reach));
    const near = [];
    for (let layer = first; layer <= last; layer++) {
      const random = new Random(seed, layer >>> 0);
      for (let left = random.poisson(density * (2 * half) ** 2 * reach); left > 0; left--) {
        const solid = {
          centre: [
            random.uniform(-half, half),
            random.uniform(-half, half),
            reach * (layer + random.uniform()),
          ] as const,
          paint: paints[random.integer(paints.length)],
          /** Which of two solids covers the other. */
          rank: random.uniform(),
          ...crowd.draw(random),
        };
        if (Math.abs(solid.centre[2] - z) <= solid.shape.reach + margin) near.push(solid);
      }
    }
    return near.sort((a, b) => a.rank - b.rank);
  };
}

/** Air around a round or a square sample, and often the wall of a holder, which may be faint and may not touch it. */
function containerOf(side: number, random: Random): Solid[] {
  const radius = side * random.uniform(0.25, 0.45);
  const isRound = random.uniform() < 0.7;
  const outline = (size: number) => (isRound ? cylinder(size, Infinity) : box([size, size, Infinity]));
  const [x, y] = range(2).map(() => side * random.uniform(-0.05, 0.05));
  const place = { centre: [x, y, 0] as const, frame: frameAbout([0, 0, 1], random) };
  const sample = outline(radius);
  const air = { ...place, shape: { ...sample, depth: (...at: Vector) => -sample.depth(...at) }, paint: () => 0 };
  if (random.uniform() < 0.4) return [air];
  const [wall, gap, level] = [logUniform(random, 1.5, 10), random.uniform(-1, 6), logUniform(random, 0.03, 0.8)];
  return [air, { ...place, shape: { ...outline(radius + gap + wall), wall }, paint: () => level }];
}

/** The share of a pixel that lies inside a surface at this depth, blurred to a smooth step that is `edge` wide. */
function coverAt(depth: number, edge: number): number {
  const across = clamp(depth / (1.3 * edge) + 0.5, 0, 1);
  return across * across * (3 - 2 * across);
}

function paintOnto(pixels: Float32Array, solid: Solid, samples: Samples, edge: number): void {
  const { side, pitch, z, slack, places } = samples;
  const { shape, centre, frame, paint } = solid;
  const squaredHalfWidth = (shape.reach + edge) ** 2 - Math.max(Math.abs(z - centre[2]) - slack, 0) ** 2;
  if (squaredHalfWidth <= 0) return;
  const halfWidth = Math.sqrt(squaredHalfWidth) + slack;
  const [[left, right], [top, bottom]] = [centre[0], -centre[1]].map((offset) => [
    Math.max(Math.ceil((side - 1) / 2 + (offset - halfWidth) / pitch), 0),
    Math.min((side - 1) / 2 + (offset + halfWidth) / pitch, side - 1),
  ]);
  const [u, v, w] = frame;
  for (let row = top; row <= bottom; row++) {
    for (let at = row * side + left; at <= row * side + right; at++) {
      const dx = places[0][at] - centre[0];
      const dy = places[1][at] - centre[1];
      const dz = places[2][at] - centre[2];
      const depth = shape.depth(
        u[0] * dx + u[1] * dy + u[2] * dz,
        v[0] * dx + v[1] * dy + v[2] * dz,
        w[0] * dx + w[1] * dy + w[2] * dz,
      );
      const cover = coverAt(depth, edge) - (shape.wall ? coverAt(depth - shape.wall, edge) : 0);
      if (cover > 0) pixels[at] += cover * (paint(pixels[at]) - pixels[at]);
    }
  }
}
