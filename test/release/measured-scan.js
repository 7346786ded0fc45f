/** A scan of discs in the Data Exchange layout, as an instrument gives it: raw counts, a dead bin, and rings. */
import h5wasm from 'h5wasm/node';

const [views, slices, bins] = [48, 2, 72];
const [openBeam, dark, deadBin] = [20_000, 100, 29];

/** The side of the truth, whose pixels are three bins wide. */
export const measuredSide = 24;

/** In degrees. */
export const measuredAngles = Float32Array.from({ length: views }, (_, view) => (180 * view) / views);

const discsOf = (slice) => [
  { x: 1, y: -2, radius: 27, mu: 0.02 },
  { x: 11, y: 6 - 5 * slice, radius: 7, mu: 0.02 },
  { x: -9, y: -10 + 14 * slice, radius: 6, mu: -0.012 },
];

const sumOverDiscs = (slice, share) => discsOf(slice).reduce((total, disc) => total + disc.mu * share(disc), 0);

/** `[slices, side, side]`, each pixel the mean of 6 × 6 points. */
export function measuredTruth() {
  const fine = 6 * measuredSide;
  const truth = new Float32Array(slices * measuredSide ** 2);
  for (let point = 0; point < slices * fine ** 2; point++) {
    const [slice, row, column] = [Math.floor(point / fine ** 2), Math.floor(point / fine) % fine, point % fine];
    const [across, up] = [column - (fine - 1) / 2, (fine - 1) / 2 - row].map((steps) => (steps * bins) / fine);
    const pixel = (slice * measuredSide + Math.floor(row / 6)) * measuredSide + Math.floor(column / 6);
    truth[pixel] += sumOverDiscs(slice, ({ x, y, radius }) => Math.hypot(across - x, up - y) < radius) / 36;
  }
  return truth;
}

/** `normal` draws from the standard normal distribution. */
export async function writeMeasuredScan(path, normal) {
  // The gains drifted after the flats were taken.
  const gains = Array.from({ length: slices * bins }, () => 1 + 0.015 * normal());
  const frames = (count, photonsAt) => ({
    shape: [count, slices, bins],
    data: Uint16Array.from({ length: count * slices * bins }, (_, index) => {
      const bin = index % bins;
      const photons = photonsAt(Math.floor(index / (slices * bins)), Math.floor(index / bins) % slices, bin);
      return bin === deadBin ? 0 : Math.round(dark + photons + Math.sqrt(photons) * normal());
    }),
  });
  const throughDiscs = (view, slice, bin) => {
    const angle = (measuredAngles[view] * Math.PI) / 180;
    const integral = sumOverDiscs(slice, ({ x, y, radius }) => {
      const miss = bin - (bins - 1) / 2 - x * Math.cos(angle) - y * Math.sin(angle);
      return 2 * Math.sqrt(Math.max(radius ** 2 - miss ** 2, 0));
    });
    return openBeam * gains[slice * bins + bin] * Math.exp(-integral);
  };

  await h5wasm.ready;
  const file = new h5wasm.File(path, 'w');
  const group = file.create_group('exchange');
  group.create_dataset({ name: 'data', ...frames(views, throughDiscs) });
  group.create_dataset({ name: 'data_white', ...frames(4, () => openBeam) });
  group.create_dataset({ name: 'data_dark', ...frames(1, () => 0) });
  group.create_dataset({ name: 'theta', data: measuredAngles });
  file.close();
}
