import { raysOf } from '../../engine/core/geometry.js';

/** `[x, y, radius, density]`, in units of the field's radius. No two are alike, so a flip or a turn shows. */
const discs = [
  [0.08, -0.05, 0.62, 0.4],
  [0.35, 0.2, 0.12, 1],
  [-0.3, -0.25, 0.08, -0.3],
  [-0.1, 0.4, 0.05, 1.5],
];

/** Exact line integrals `[view, bin]`, up to about 1, through discs in a field of the given radius. */
export function discSinogram(geometry, radius) {
  const { angle, distance } = raysOf(geometry);
  return Float32Array.from(angle, (theta, ray) => {
    let total = 0;
    for (const [x, y, r, density] of discs) {
      const miss = x * Math.cos(theta) + y * Math.sin(theta) - distance[ray] / radius;
      total += 2 * density * Math.sqrt(Math.max(r * r - miss * miss, 0));
    }
    return total;
  });
}

export const anglesOver = (views, degrees, first = 0) =>
  Array.from({ length: views }, (_, view) => ((first + (view * degrees) / views) * Math.PI) / 180);

export const largestDifference = (a, b) =>
  a.reduce((most, value, index) => Math.max(most, Math.abs(value - b[index])), 0);
