/**
 * Objects to test regularizers on, of kinds that `tomaid draw` does not draw. Each takes a side and a seed, and gives one
 * slice with values in [0, 1].
 */
import { range } from '../../dist/engine/core/numbers.js';
import { Random } from '../../dist/engine/core/random.js';
import { createStack } from '../../dist/engine/core/stack.js';

/** Each pixel is the mean of 4 × 4 points of a function of x and y, in pixels from the middle. */
export function rendered(side, valueAt) {
  const image = createStack(1, side, side);
  for (let point = 0; point < 16 * side ** 2; point++) {
    const [down, across] = [Math.floor(point / (4 * side)), point % (4 * side)];
    const value = valueAt((across + 0.5) / 4 - side / 2, side / 2 - (down + 0.5) / 4);
    image.data[(down >> 2) * side + (across >> 2)] += value / 16;
  }
  return image;
}

const inCylinder = (side, valueAt) => rendered(side, (x, y) => (Math.hypot(x, y) < 0.47 * side ? valueAt(x, y) : 0));

/** A cylinder that is packed with bubbles, largest first, until only thin walls are left. No two bubbles meet. */
function foam(side, seed) {
  const random = new Random(seed);
  const bubbles = [];
  for (let radius = side / 16; radius > 1.5; radius *= 0.9997) {
    const [x, y] = range(2).map(() => random.uniform(-0.47, 0.47) * side);
    const fits = bubbles.every((other) => Math.hypot(x - other.x, y - other.y) > radius + other.radius + 1);
    if (fits && Math.hypot(x, y) + radius + 1 < 0.47 * side) bubbles.push({ x, y, radius });
  }
  const byRow = range(side).map((row) => bubbles.filter(({ y, radius }) => Math.abs(row - side / 2 - y) < radius + 1));
  const isInBubble = (x, y) =>
    byRow[Math.floor(y + side / 2)].some((bubble) => (x - bubble.x) ** 2 + (y - bubble.y) ** 2 < bubble.radius ** 2);
  return inCylinder(side, (x, y) => (isInBubble(x, y) ? 0 : 1));
}

/** Crystals that fill all space, each of its own density. */
function polycrystal(side, seed) {
  const random = new Random(seed);
  const nuclei = range(70).map(() => [
    ...range(2).map(() => random.uniform(-0.5, 0.5) * side),
    random.uniform(0.25, 1),
  ]);
  return inCylinder(side, (x, y) => {
    let [nearest, value] = [Infinity, 0];
    for (const nucleus of nuclei) {
      const distance = (x - nucleus[0]) ** 2 + (y - nucleus[1]) ** 2;
      if (distance < nearest) [nearest, value] = [distance, nucleus[2]];
    }
    return value;
  });
}

/** Layers that are wound about a hollow core, as in a battery. */
function roll(side, seed) {
  const random = new Random(seed);
  const [pitch, turn, x0] = [random.uniform(20, 26), random.uniform(), random.uniform(-8, 8)];
  const layers = [0.35, 0.35, 0.35, 0.35, 1, 0.6, 0.6, 0.6, 0.6, 0.1];
  return inCylinder(side, (x, y) => {
    const radius = Math.hypot(x - x0, 1.05 * y);
    const along = radius / pitch + Math.atan2(y, x - x0) / (2 * Math.PI) + turn + 1;
    return radius < 0.1 * side ? 0 : layers[Math.floor((along % 1) * layers.length)];
  });
}

export const testObjects = { foam, polycrystal, roll };
