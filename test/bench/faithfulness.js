/**
 * Whether a regularizer shows what is in an object, and nothing else. Every weight is the automatic one.
 * node test/bench/faithfulness.js [--objects] [--seed N] [--picture FILE.png] [REGULARIZER...]
 * By default it scans a gauge with flat plates, a faint wall, thin cracks and discs. With --objects, the test objects.
 */
import { writeFileSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { mean, range } from '../../dist/engine/core/numbers.js';
import { Random } from '../../dist/engine/core/random.js';
import * as tomaid from '../../dist/engine/index.js';
import { encodeFigure } from '../../dist/engine/reports/figure.js';
import { rendered, testObjects } from './test-objects.js';

const { values: given, positionals } = parseArgs({
  allowPositionals: true,
  options: { objects: { type: 'boolean' }, seed: { type: 'string', default: '1' }, picture: { type: 'string' } },
});
const names = positionals.length > 0 ? positionals : ['fbp', ...tomaid.builtInRegularizers().map(({ name }) => name)];
const side = 256;
const doses = { low: { views: 128, noise: 3 }, high: { views: 256, noise: 1 } };
const pixels = range(side ** 2).map((at) => ({ at, x: (at % side) - (side - 1) / 2, y: (side - 1) / 2 - (at >> 8) }));
const pixelsWhere = (holds) => pixels.filter(({ x, y }) => holds(x, y)).map(({ at }) => at);

const wall = { inner: 108, outer: 116, value: 0.08 };
const plate = { halfWidth: 70, top: -8, bottom: -70, value: 0.7 };
const cracks = [-45, 0, 45].map((x, i) => ({ x, slope: [0, 0.4, -1][i] / 2, width: 1.5 }));
const discs = [-54, -18, 18, 54].flatMap((x) => [22, 62].map((y) => ({ x: x + 0.3, y: y - 0.2, radius: 12 })));
const onPlate = (x, y, margin = 0) =>
  Math.abs(x) < plate.halfWidth - margin && y < plate.top - margin && y > plate.bottom + margin;
const fromCrack = (x, y) =>
  Math.min(...cracks.map((crack) => Math.abs(x - crack.x - crack.slope * (y + 40)) / Math.hypot(1, crack.slope)));

function gauge(x, y) {
  if (Math.hypot(x, y) > wall.inner) return Math.hypot(x, y) < wall.outer ? wall.value : 0;
  if (onPlate(x, y)) return fromCrack(x, y) < cracks[0].width / 2 ? 0 : plate.value;
  return discs.some((disc) => Math.hypot(x - disc.x, y - disc.y) < disc.radius) ? plate.value : 0;
}

const offsets = (radius) =>
  range(2 * radius + 1).flatMap((down) => range(2 * radius + 1).map((across) => [down - radius, across - radius]));

/** The deviation from a Gaussian blur of σ = 2, where the truth is the same for five pixels around, over the brightest value. */
function roughnessFor({ data: truth }) {
  const near = offsets(5).map(([down, across]) => ({
    shift: down * side + across,
    weight: Math.exp(-(down ** 2 + across ** 2) / 8),
  }));
  const flat = pixelsWhere((x, y) => Math.hypot(x, y) < 0.47 * side).filter((at) =>
    near.every(({ shift }) => Math.abs(truth[at + shift] - truth[at]) < 1e-4),
  );
  const [total, peak] = [near.reduce((all, { weight }) => all + weight, 0), truth.reduce((a, b) => Math.max(a, b))];
  const blurred = (image, at) => near.reduce((all, { shift, weight }) => all + weight * image[at + shift], 0) / total;
  return (image) => Math.sqrt(mean(flat.map((at) => (image[at] - blurred(image, at)) ** 2))) / peak;
}

/** The share of the true difference between two regions that an image shows. */
function contrastFor({ data: truth }, inside, outside) {
  const regions = [inside, outside].map(pixelsWhere);
  const difference = (image) => regions.map((region) => mean(region.map((at) => image[at]))).reduce((a, b) => a - b);
  return (image) => difference(image) / difference(truth);
}

/** How far the discs' mean outline strays from a circle, in pixels: the part that repeats every quarter turn, as a polygon's does. */
function outOfRound(image) {
  const valueAt = (x, y) => {
    const [row, column] = [(side - 1) / 2 - y, x + (side - 1) / 2];
    const [top, left] = [row, column].map(Math.floor);
    const along = (at) => image[at] + (column - left) * (image[at + 1] - image[at]);
    return along(top * side + left) * (1 - (row - top)) + along((top + 1) * side + left) * (row - top);
  };
  const outline = ({ x, y, radius }, angle) =>
    6 *
    mean(
      range(24)
        .map((step) => radius - 3 + step / 4)
        .map((r) => valueAt(x + r * Math.cos(angle), y + r * Math.sin(angle))),
    );
  const radii = range(16).map((step) =>
    mean(discs.flatMap((disc) => range(4).map((quarter) => outline(disc, (Math.PI / 2) * (quarter + step / 16))))),
  );
  return (Math.max(...radii) - Math.min(...radii)) / plate.value;
}

const percent = (share, digits = 0) => `${(100 * share).toFixed(digits)}%`;

function gaugeFigures(truth) {
  const fromWall = (x, y) => Math.abs(Math.hypot(x, y) - (wall.inner + wall.outer) / 2);
  const ofWall = contrastFor(
    truth,
    (x, y) => fromWall(x, y) < 2,
    (x, y) => Math.abs(fromWall(x, y) - 9) < 2,
  );
  const [inCrack, besideCrack] = [0, 7].map(
    (far) => (x, y) => onPlate(x, y, 5) && Math.abs(fromCrack(x, y) - far) < 0.6,
  );
  const ofCracks = contrastFor(truth, inCrack, besideCrack);
  return {
    'faint wall': (image) => percent(ofWall(image)),
    'thin cracks': (image) => percent(ofCracks(image)),
    'out of round (px)': (image) => outOfRound(image).toFixed(2),
  };
}

const objects = given.objects
  ? Object.entries(testObjects).map(([name, draw]) => ({
      name,
      truth: draw(side, Number(given.seed)),
      figuresOf: () => ({}),
    }))
  : [{ name: 'gauge', truth: rendered(side, gauge), figuresOf: gaugeFigures }];
const panes = [];
for (const { name: object, truth, figuresOf } of objects) {
  const roughness = roughnessFor(truth);
  const figures = {
    'PSNR (dB)': (data) => tomaid.psnr({ ...truth, data }, truth).toFixed(2),
    roughness: (image) => percent(roughness(image), 2),
    ...figuresOf(truth),
  };
  if (panes.length === 0) console.log(`| object | dose | regularizer | ${Object.keys(figures).join(' | ')} |`);
  for (const [dose, { views, noise }] of Object.entries(doses)) {
    const geometry = tomaid.parallelGeometry(side, side, views, 362);
    const [sinogram, random] = [await tomaid.project(geometry, truth), new Random(Number(given.seed), 1)];
    sinogram.data.forEach((value, ray) => (sinogram.data[ray] = value + noise * random.normal()));
    for (const name of names.filter((each) => each !== 'lpd')) {
      const image =
        name === 'fbp'
          ? await tomaid.fbp(geometry, sinogram)
          : (await tomaid.reconstructArrays(geometry, sinogram, await tomaid.loadRegularizer(name))).images;
      console.log(`| ${[object, dose, name, ...Object.values(figures).map((of) => of(image.data))].join(' | ')} |`);
      panes.push({ caption: `${name}, ${dose} dose`, image });
    }
  }
}
if (given.picture) writeFileSync(given.picture, encodeFigure(panes, [-0.05, 1]));
