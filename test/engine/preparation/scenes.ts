/** Phantoms of ellipses with exact line integrals, saved as an instrument would save them. */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CpuBackend } from '../../../engine/backend/cpu/cpu-backend.js';
import { evenAngles, raysOf } from '../../../engine/core/geometry.js';
import { mean, range } from '../../../engine/core/numbers.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import { openScan } from '../../../engine/scans/open-scan.js';
import { directImages } from '../../../engine/jobs/reconstruction/reconstructor.js';

const backend = new CpuBackend({ threads: 1 });

/** Lengths are in units of the field's radius, and densities add up. */
const ellipse = (x, y, a, b, density, tilt = 0) => ({ x, y, a, b, density, tilt });
const disc = (x, y, radius, density) => ellipse(x, y, radius, radius, density);
const tube = (x, y, radius, wall, density) => [disc(x, y, radius, density), disc(x, y, radius - wall, -density)];

const specks = (random, count, within, size, density) =>
  range(count).map(() => {
    const [distance, angle] = [random.uniform(0, within), random.uniform(0, 7)];
    const [a, b] = range(2).map(() => size * random.uniform(0.5, 1.5));
    return ellipse(
      distance * Math.cos(angle),
      distance * Math.sin(angle),
      a,
      b,
      density * random.uniform(0.5, 1),
      angle,
    );
  });

export const phantoms = {
  body: (random) => [
    ellipse(0.03, -0.02, random.uniform(0.6, 0.85), random.uniform(0.55, 0.7), 1, random.uniform(0, 3)),
    ...specks(random, 4, 0.35, 0.1, 0.8),
    ...specks(random, 3, 0.35, 0.08, -0.4),
  ],
  'centred tube': (random) => [
    ...tube(0, 0, random.uniform(0.5, 0.95), random.uniform(0.01, 0.12), 3),
    ...specks(random, 3, 0.25, 0.08, 1),
  ],
  'nearly centred tube': (random) => [
    ...tube(
      random.uniform(-0.03, 0.03),
      random.uniform(-0.03, 0.03),
      random.uniform(0.5, 0.9),
      random.uniform(0.015, 0.1),
      3,
    ),
    ...specks(random, 2, 0.25, 0.08, 1),
  ],
  'nested tubes': (random) => range(6).flatMap((i) => tube(0, 0, 0.15 * (i + 1), random.uniform(0.02, 0.07), 1.5)),
  'full cylinder': (random) => [disc(0, 0, random.uniform(0.9, 0.99), 1), ...specks(random, 3, 0.6, 0.06, 1)],
  'centred wire': (random) => [disc(0, 0, random.uniform(0.008, 0.04), 20), disc(0.1, 0, 0.6, 0.5)],
  wires: (random) => specks(random, 4, 0.8, 0.012, 40),
  pores: (random) => [disc(0.05, 0, 0.8, 1), ...specks(random, 12, 0.65, 0.015, -1)],
  'plate and crack': (random) => [
    ellipse(0, 0.55, 0.5, 0.012, 3),
    disc(0, -0.2, 0.6, 1),
    ellipse(0, -0.2, 0.5, 0.01, -1, random.uniform(0, 3)),
  ],
};

export const enlarged = (shapes, factor, shift = 0) =>
  shapes.map((each) => ({
    ...each,
    x: each.x * factor + shift,
    y: each.y * factor,
    a: each.a * factor,
    b: each.b * factor,
    density: each.density / factor,
  }));

/** A bin has a width of 1 at the axis. */
export function beam({ views = 120, bins = 96, arc = 180, axisOffset = 0, fan = undefined } = {}) {
  const angles = evenAngles(views, (arc * Math.PI) / 180).map((angle, _, [first]) => angle - first);
  const source = fan && { sourceDistance: 2 * bins, detectorDistance: 4 * bins, detector: fan };
  return { rows: bins, columns: bins, pixelSize: 1, angles, bins, binSize: fan ? 2 : 1, axisOffset, fan: source, arc };
}

/** `[view, bin]`, each bin the mean of `raysPerBin` rays. */
export function project(shapes, geometry, raysPerBin = 2) {
  const radius = geometry.rows / 2;
  const { angle, distance } = raysOf(geometry);
  const values = new Float32Array(angle.length);
  for (const { x, y, a, b, density, tilt } of shapes) {
    for (let ray = 0; ray < values.length; ray++) {
      const centre = x * Math.cos(angle[ray]) + y * Math.sin(angle[ray]);
      const extent = b * b + (a * a - b * b) * Math.cos(angle[ray] - tilt) ** 2;
      for (let part = 0; part < raysPerBin; part++) {
        const miss = (distance[ray] + (part + 0.5) / raysPerBin - 0.5) / radius - centre;
        if (miss * miss < extent)
          values[ray] += (2 * density * a * b * Math.sqrt(extent - miss * miss)) / extent / raysPerBin;
      }
    }
  }
  return values;
}

/** The root-mean-square error of an image inside the field, against the phantom averaged over each pixel. */
export function errorOf({ rows, data }, shapes, geometry) {
  const radius = geometry.rows / 2;
  const truth = new Float64Array(data.length);
  const centreOf = (pixel) => [(pixel % rows) - (rows - 1) / 2, (rows - 1) / 2 - Math.floor(pixel / rows)];
  for (const { x, y, a, b, density, tilt } of shapes) {
    const [cos, sin] = [Math.cos(tilt), Math.sin(tilt)];
    for (let part = 0; part < 4 * truth.length; part++) {
      const pixel = part >> 2;
      const dx = ((pixel % rows) - rows / 2 + (part & 1 ? 0.75 : 0.25)) / radius - x;
      const dy = (rows / 2 - Math.floor(pixel / rows) - (part & 2 ? 0.75 : 0.25)) / radius - y;
      if (((dx * cos + dy * sin) / a) ** 2 + ((dy * cos - dx * sin) / b) ** 2 < 1) truth[pixel] += density / radius / 4;
    }
  }
  const inField = range(data.length).filter((pixel) => Math.hypot(...centreOf(pixel)) <= radius - 2);
  return Math.sqrt(mean(inField.map((pixel) => (data[pixel] - truth[pixel]) ** 2)));
}

export const countsOf = (lineIntegrals, photons, random) =>
  lineIntegrals.map((p) => random.poisson(photons * Math.exp(-p)));

let saved = 0;

/** Saves slices of counts with their flat frames, or of line integrals without, and returns a way to open them. */
export function saveScan(folder, geometry, slices, flats = undefined) {
  const { bins, arc, fan, binSize } = geometry;
  const save = (parts) => {
    const path = join(folder, `${saved++}.npy`);
    const values = new Float32Array(parts.length * parts[0].length);
    parts.forEach((part, index) => values.set(part, index * part.length));
    writeFileSync(path, encodeNpy(values, [parts.length, parts[0].length / bins, bins]));
    return path;
  };
  const path = save(slices);
  const values = flats ? { flats: save(slices.map(() => flats)) } : { values: 'line-integrals' };
  return (options = {}, context = undefined) =>
    openScan(path, { axes: 'slice,view,bin', arc, binSize, ...fan, ...values, ...options }, context);
}

export const fbpOf = async (scan, slice = 0) => directImages(backend, scan, await scan.measurements.read(slice, 1));

export const stepsTaken = ({ preparation }) =>
  preparation.filter(({ acted, name }) => acted && name !== 'centre').map(({ name }) => name);

/** A scan with no trouble but its noise, of any phantom, dose and geometry. */
export function drawCleanScan(folder, random, kind) {
  const pick = (choices) => choices[random.integer(choices.length)];
  const [bins, fan] = [pick([64, 97, 128]), pick([undefined, undefined, 'flat', 'curved'])];
  const arc = fan ? pick([360, 360, 230]) : pick([180, 180, 360, 90]);
  const axisOffset = pick([0, 0, random.uniform(-1, 1), ...(arc === 360 ? [bins * random.uniform(-0.35, 0.35)] : [])]);
  const geometry = beam({ views: pick([24, 60, 120, 200]), bins, arc, axisOffset, fan });
  const shapes = enlarged(phantoms[kind](random), fan ? 0.96 : 1);
  const exact = project(shapes, geometry, pick([1, 3]));
  const photons = pick([Infinity, 300, 3e3, 3e4, 1e6]);
  const open =
    photons === Infinity
      ? saveScan(folder, geometry, [exact])
      : saveScan(folder, geometry, [countsOf(exact, photons, random)], new Float32Array(bins).fill(photons));
  const centre = String((bins - 1) / 2 + axisOffset);
  const description = `${kind}, ${geometry.angles.length} × ${bins} over ${arc}°, ${fan ?? 'parallel'}, axis ${centre}, ${photons} photons`;
  return { shapes, geometry, description, open: (options) => open({ centre, size: bins, pixelSize: 1, ...options }) };
}

/** Three slices of counts with every trouble at once: blank flats and views, a dead bin, zingers, rings, a weak beam. */
export function saveTroubledScan(folder, geometry, random) {
  const { bins } = geometry;
  const slices = range(3).map((slice) => {
    const gains = range(bins).map((bin) => (bin === 30 ? 0 : 0.8 + (slice === 1 ? 0.02 * random.normal() : 0)));
    return countsOf(project(phantoms.body(random), geometry), 2e4, random).map((count, ray) => {
      if (Math.floor(ray / bins) === 17) return 0;
      return ray % 997 === 500 ? 65535 : Math.round(count * gains[ray % bins]);
    });
  });
  const flats = Float32Array.from(range(4 * bins), (index) => (index < bins ? 0 : random.poisson(2e4)));
  return saveScan(folder, geometry, slices, flats);
}
