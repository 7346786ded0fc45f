/** Random slices that look like an abdomen, for trying Tomaid without data. */
import { range } from '../core/numbers.js';
import type { Random } from '../core/random.js';
import { createStack, type Stack } from '../core/stack.js';

/** In a frame where the image spans −1 to 1 and y points to the patient's front. Later ellipses cover earlier ones. */
interface Ellipse {
  readonly x: number;
  readonly y: number;
  readonly width: number;
  readonly height: number;
  readonly tilt: number;
  readonly value: number;
}

const tissue = { gas: 0.03, fat: 0.36, muscle: 0.45, liver: 0.5, kidney: 0.57, vessel: 0.64, marrow: 0.66, bone: 0.95 };

function anatomy(random: Random): Ellipse[] {
  const near = (value: number, spread: number) => value + random.uniform(-spread, spread);
  const [bodyWidth, bodyHeight] = [near(0.84, 0.07), near(0.62, 0.07)];
  /** Placed and sized in units of the body's half-axes, each a little at random. */
  const organ = (x: number, y: number, width: number, height: number, value: number, tilt = 0): Ellipse => ({
    x: near(x, 0.02) * bodyWidth,
    y: near(y, 0.02) * bodyHeight,
    width: width * near(1, 0.1) * bodyWidth,
    height: height * near(1, 0.1) * bodyHeight,
    tilt: near(tilt, 0.15),
    value: near(value, 0.012),
  });
  const outline = (scale: number, value: number) => ({
    x: 0,
    y: 0,
    width: bodyWidth * scale,
    height: bodyHeight * scale,
    tilt: 0,
    value,
  });
  const withCore = (outer: Ellipse, scale: number, value: number) => [
    outer,
    { ...outer, width: outer.width * scale, height: outer.height * scale, value },
  ];
  const bothSides = (make: (side: number) => Ellipse[]) => [-1, 1].flatMap(make);

  return [
    outline(1, tissue.muscle),
    outline(0.98, tissue.fat),
    outline(0.89, tissue.muscle),
    outline(0.77, tissue.fat),
    organ(-0.38, 0.16, 0.31, 0.44, tissue.liver, -0.45),
    ...range(7).map(() =>
      organ(near(-0.38, 0.16), near(0.18, 0.24), 0.025, 0.03, random.uniform() < 0.7 ? tissue.vessel : 0.42),
    ),
    organ(0.56, -0.16, 0.12, 0.27, tissue.liver, -0.3),
    ...range(7).flatMap(() =>
      withCore(
        organ(near(0.24, 0.24), near(0.32, 0.22), 0.075, 0.09, tissue.liver, near(0, 1.5)),
        0.7,
        random.uniform() < 0.4 ? tissue.gas : 0.41,
      ),
    ),
    ...bothSides((side) =>
      withCore(organ(0.33 * side, -0.38, 0.11, 0.19, tissue.kidney, -0.5 * side), 0.42, tissue.fat),
    ),
    ...bothSides((side) => [organ(0.17 * side, -0.7, 0.15, 0.15, tissue.muscle)]),
    organ(0.07, -0.08, 0.05, 0.068, tissue.vessel),
    organ(0, -0.72, 0.025, 0.12, tissue.bone),
    ...withCore(organ(0, -0.56, 0.085, 0.1, tissue.bone), 0.55, tissue.muscle),
    ...withCore(organ(0, -0.35, 0.125, 0.15, tissue.bone), 0.8, tissue.marrow),
    ...bothSides((side) =>
      [-0.95, -0.5, -0.05, 0.45].flatMap((angle) =>
        withCore(
          organ(0.83 * side * Math.cos(angle), 0.83 * Math.sin(angle), 0.028, 0.08, tissue.bone, side * angle),
          0.45,
          tissue.marrow,
        ),
      ),
    ),
  ];
}

/** One slice in [0, 1], with edges `edge` pixels wide and a gentle shading inside the body. */
export function bodyPhantom(side: number, random: Random, edge = 1.5): Stack {
  const image = createStack(1, side, side);
  const pixel = 2 / side;
  const waves = range(4).map(() => ({
    kx: random.uniform(-14, 14),
    ky: random.uniform(-14, 14),
    phase: random.uniform(0, 7),
  }));
  const forEachPixel = (update: (value: number, x: number, y: number) => number) =>
    image.data.forEach(
      (value, i) =>
        (image.data[i] = update(value, ((i % side) + 0.5) * pixel - 1, 1 - (Math.floor(i / side) + 0.5) * pixel)),
    );

  for (const { x: x0, y: y0, width, height, tilt, value } of anatomy(random)) {
    const [cos, sin] = [Math.cos(tilt), Math.sin(tilt)];
    const reach = Math.max(width, height) + edge * pixel;
    forEachPixel((before, x, y) => {
      if (Math.abs(x - x0) > reach || Math.abs(y - y0) > reach) return before;
      const [u, v] = [((x - x0) * cos + (y - y0) * sin) / width, ((y - y0) * cos - (x - x0) * sin) / height];
      const radius = Math.sqrt(u * u + v * v);
      const depth = ((1 - radius) * radius) / Math.sqrt((u / width) ** 2 + (v / height) ** 2);
      const cover = radius === 0 ? 1 : Math.min(Math.max(depth / (edge * pixel) + 0.5, 0), 1);
      return before + cover * (value - before);
    });
  }
  forEachPixel(
    (value, x, y) =>
      value * waves.reduce((gain, { kx, ky, phase }) => gain + 0.012 * Math.sin(kx * x + ky * y + phase), 1),
  );
  return image;
}
