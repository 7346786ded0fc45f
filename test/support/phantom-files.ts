/** Small files of the kinds that users open in the app. */
import { join } from 'node:path';
import { parallelGeometry } from '../../engine/core/geometry.js';
import { range } from '../../engine/core/numbers.js';
import { Random } from '../../engine/core/random.js';
import { bodyPhantom } from '../../engine/operators/phantom.js';
import { dicomImage, put } from './dicom-images.js';
import { anglesOver, discSinogram } from './sinograms.js';

/** Four slices of 64 × 64 pixels of 4 mm, 10 mm apart from z = −40. A name such as L001_QD_3 tells a quarter dose. */
export function writePatient(folder, name = 'L001_FD_3', series = '1.2.3') {
  for (const slice of range(4)) {
    const pixels = Int16Array.from(bodyPhantom(64, new Random(5, slice)).data, (value) => 24 + 2000 * value);
    const more = [
      [0x0020_0032, 'DS', -126, -100, 10 * slice - 40],
      [0x0028_0030, 'DS', 4, 4],
    ];
    put(
      join(folder, `${name}-${slice}.dcm`),
      dicomImage({ name, id: 'Anonymous', series, z: slice, rows: 64, columns: 64, pixels, more }),
    );
  }
  return folder;
}

/** The values and the shape of a sinogram of discs on 64 bins, with its axis at bin 34.5. `gains` multiply some bins' counts. */
export function rawSinogram({
  axes = 'view,bin',
  arc = 360,
  bothEnds = false,
  values = 'intensities',
  gains = {},
} = {}) {
  const [views, bins] = [bothEnds ? 121 : 120, 64];
  const angles = anglesOver(views, (arc * views) / 120);
  const random = new Random(2);
  const data = discSinogram(
    { ...parallelGeometry(bins, bins, views, bins), angles, binSize: 1, axisOffset: 3 },
    32,
  ).map((integral, ray) => {
    const count = random.poisson(50_000 * Math.exp(-integral) * (gains[ray % bins] ?? 1));
    return values === 'intensities' ? count : Math.log(50_000 / count);
  });
  if (axes === 'view,bin') return [data, [views, bins]];
  return [data.map((_, index) => data[(index % views) * bins + Math.floor(index / views)]), [bins, views]];
}
