/** Shapes in three dimensions, each given by how deep a point lies inside it. A unit of length is about a voxel. */
import { range } from '../core/numbers.js';
import type { Random } from '../core/random.js';

export type Vector = readonly [x: number, y: number, z: number];

/** Three unit vectors at right angles. */
export type Frame = readonly [Vector, Vector, Vector];

/** A shape about the origin of its own frame. */
export interface Shape {
  /** No point of it is further from the origin. */
  readonly reach: number;
  /** The distance to the surface, positive inside. It need be right only near the surface. */
  depth(u: number, v: number, w: number): number;
  /** With it, only a layer of this thickness under the surface is material. */
  readonly wall?: number;
}

const length = (u: number, v: number, w = 0) => Math.sqrt(u * u + v * v + w * w);

const cross = ([a, b, c]: Vector, [d, e, f]: Vector): Vector => [b * f - c * e, c * d - a * f, a * e - b * d];

function unit([x, y, z]: Vector): Vector {
  const size = length(x, y, z);
  return [x / size, y / size, z / size];
}

/** Any direction or, with a small `scatter`, one that is about so many radians from `around`. */
export function direction(random: Random, around: Vector = [0, 0, 0], scatter = 1): Vector {
  const [x, y, z] = around.map((part) => part + scatter * random.normal());
  return unit([x, y, z]);
}

/** A frame whose third axis is given, turned about it at random. */
export function frameAbout(axis: Vector, random: Random): Frame {
  const first = unit(cross(axis, direction(random)));
  return [first, cross(axis, first), axis];
}

export function ellipsoid([a, b, c]: Vector): Shape {
  return {
    reach: Math.max(a, b, c),
    depth(u, v, w) {
      // The level set's value over the length of its gradient.
      const level = length(u / a, v / b, w / c);
      return level === 0 ? Math.min(a, b, c) : ((1 - level) * level) / length(u / a ** 2, v / b ** 2, w / c ** 2);
    },
  };
}

export function box([a, b, c]: Vector): Shape {
  return { reach: length(a, b, c), depth: (u, v, w) => Math.min(a - Math.abs(u), b - Math.abs(v), c - Math.abs(w)) };
}

/** Along the third axis. */
export function cylinder(radius: number, halfLength: number): Shape {
  return {
    reach: length(radius, halfLength),
    depth: (u, v, w) => Math.min(radius - length(u, v), halfLength - Math.abs(w)),
  };
}

/** A ball with flat faces broken off it, as a crushed grain has. */
export function chip(radius: number, random: Random): Shape {
  const reach = 1.5 * radius;
  const faces = range(14).map(() => ({ normal: direction(random), distance: radius * random.uniform(0.6, 1) }));
  return {
    reach,
    depth(u, v, w) {
      let depth = reach - length(u, v, w);
      for (const { normal, distance } of faces)
        depth = Math.min(depth, distance - normal[0] * u - normal[1] * v - normal[2] * w);
      return depth;
    },
  };
}

/** A disc across the third axis that wrinkles, and thins to nothing at its rim, as a crack does. */
export function sheet(radius: number, thickness: number, random: Random): Shape {
  const wrinkles = range(3).map((octave) => {
    const [x, y] = direction(random);
    const frequency = (3 * 3 ** octave) / radius;
    return { x: frequency * x, y: frequency * y, phase: random.uniform(0, 7), height: 0.3 / frequency };
  });
  return {
    reach: 1.1 * radius,
    depth(u, v, w) {
      let offset = w;
      for (const { x, y, phase, height } of wrinkles) offset += height * Math.sin(x * u + y * v + phase);
      return (thickness / 2) * (1 - (length(u, v) / radius) ** 4) - Math.abs(offset);
    },
  };
}
