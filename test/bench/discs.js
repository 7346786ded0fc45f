/**
 * Whether a method keeps what is there and invents nothing: discs in a liver, in the paper's experiment.
 * node test/bench/discs.js IMAGES SLICE ROW COLUMN [PICTURE.png]
 * The liver must reach 75 pixels above and below that point, and 35 to either side.
 */
import { writeFileSync } from 'node:fs';
import { encode } from 'fast-png';
import { mean, range } from '../../dist/engine/core/numbers.js';
import { Random } from '../../dist/engine/core/random.js';
import { joinStacks, subStack, valueRange } from '../../dist/engine/core/stack.js';
import * as tomaid from '../../dist/engine/index.js';

const [images, slice, row, column, picture] = process.argv.slice(2).map((word, i) => (i % 4 ? Number(word) : word));
const side = 512;
const discs = [3, 6, 12].map((radius, i) => ({ radius, row: row + 44 * (i - 1), column }));
const contrasts = [-30, -100, -300];
const draws = 2;

const pixelsOf = (disc) =>
  range(side * side).filter(
    (at) => Math.hypot(Math.floor(at / side) - disc.row, (at % side) - disc.column) <= disc.radius,
  );
const [series] = (await tomaid.findImages([images])).series;
const source = await series.read(slice, 1);
const { min, max } = valueRange(source.data);
const unit = max - min;
const versions = [0, ...contrasts].map((contrast) => {
  const data = source.data.map((hu) => (hu - min) / unit);
  for (const at of discs.flatMap(pixelsOf)) data[at] += contrast / unit;
  return { ...source, data };
});

// Within a draw all versions get the same noise, so that their differences show the discs alone.
const geometry = tomaid.parallelGeometry(side, side, 200, 400);
const sinograms = await tomaid.project(geometry, joinStacks(range(draws).flatMap(() => versions)));
for (const index of range(sinograms.slices)) {
  const [random, { data }] = [new Random(Math.floor(index / versions.length)), subStack(sinograms, index)];
  data.forEach((value, ray) => (data[ray] = value + 2 * random.normal()));
}

const header = discs.flatMap(({ radius }) => contrasts.map((contrast) => `⌀${2 * radius}, ${contrast} HU`));
console.log(`| | ${[...header, ...discs.map(({ radius }) => `false ⌀${2 * radius}: rms, worst`)].join(' | ')} |`);
const shown = [joinStacks(versions)];
for (const name of ['fbp', 'tv', 'foe', 'guided', 'lpd']) {
  const result =
    name === 'fbp'
      ? await tomaid.fbp(geometry, sinograms)
      : (await tomaid.reconstructArrays(geometry, sinograms, await tomaid.loadRegularizer(name), { weight: 'trained' }))
          .images;
  const imageOf = (draw, version) => subStack(result, draw * versions.length + version).data;
  const excess = (image, other, pixels) => unit * mean(pixels.map((at) => image[at] - other[at]));
  const recovered = discs
    .map(pixelsOf)
    .flatMap((pixels) =>
      contrasts.map((contrast, i) =>
        mean(range(draws).map((draw) => excess(imageOf(draw, i + 1), imageOf(draw, 0), pixels) / contrast)),
      ),
    );
  // Where there is no disc: the error of the mean over a disc of each size, at every third pixel of the liver.
  const invented = discs.map((disc) => {
    const offsets = pixelsOf({ ...disc, row, column });
    const shifts = range(41).flatMap((down) => range(15).map((across) => 3 * (down - 20) * side + 3 * (across - 7)));
    const errors = range(draws).flatMap((draw) =>
      shifts.map((shift) =>
        excess(
          imageOf(draw, 0),
          versions[0].data,
          offsets.map((at) => at + shift),
        ),
      ),
    );
    return [Math.sqrt(mean(errors.map((error) => error ** 2))), Math.max(...errors.map(Math.abs))]
      .map(Math.round)
      .join(', ');
  });
  console.log(`| ${[name, ...recovered.map((share) => `${Math.round(100 * share)}%`), ...invented].join(' | ')} |`);
  shown.push(result);
}

// A column for the truth and for each method, and a row for each version, from −250 to 250 HU.
if (picture) {
  const [width, height] = [110, 170];
  const data = new Uint8Array(shown.length * width * versions.length * height).map((_, at) => {
    const [y, x] = [Math.floor(at / (shown.length * width)), at % (shown.length * width)];
    const { data: image } = subStack(shown[Math.floor(x / width)], Math.floor(y / height));
    const value = image[(row - height / 2 + (y % height)) * side + column - width / 2 + (x % width)];
    return Math.min(Math.max((255 * (min + unit * value + 250)) / 500, 0), 255);
  });
  writeFileSync(picture, encode({ width: shown.length * width, height: versions.length * height, channels: 1, data }));
}
