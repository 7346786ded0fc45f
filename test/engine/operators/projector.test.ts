import { describe, expect, it } from 'vitest';
import { evenAngles, parallelGeometry } from '../../../engine/core/geometry.js';
import { dot, norm, range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { backends, randomTensor, relativeError, scopeOn } from '../../support/backends.js';
import { plainProjectorMatrix } from '../../support/plain-operators.js';

const fan = (detector) => ({ sourceDistance: 60, detectorDistance: 100, detector });
const fullTurn = {
  ...parallelGeometry(24, 24, 1, 41),
  pixelSize: 1,
  angles: evenAngles(24, 2 * Math.PI),
  binSize: 1.4,
};

const geometries = {
  'an even size': parallelGeometry(32, 32, 12, 26),
  'an odd size, with views along the axes and diagonals': {
    ...parallelGeometry(33, 33, 1, 51),
    angles: range(8).map((k) => (k * Math.PI) / 4),
  },
  'an oblong image, any angles and an offset': {
    ...parallelGeometry(19, 40, 1, 37),
    angles: [3, -0.2, 0.9, 7.1, 0.9],
    axisOffset: 3.3,
  },
  'a single pixel': parallelGeometry(1, 1, 3, 4),
  'a flat fan': { ...fullTurn, fan: fan('flat') },
  'a curved fan with an offset': { ...fullTurn, fan: fan('curved'), axisOffset: -1.25 },
};

describe.each(backends)('the projector on %s', (_, backend) => {
  describe.each(Object.entries(geometries))('with %s', (_, geometry) => {
    const { rows, columns, angles, bins } = geometry;
    const matrix = plainProjectorMatrix(geometry);

    // These counts take each mirrored path, the direct one, and mixtures of them.
    it.each([1, 3, 7, 15, 25])('equals its plain twin and passes the dot test in a batch of %i', (slices) => {
      const scope = scopeOn(backend);
      const random = new Random(slices);
      const projector = scope.own(backend.projector(geometry));
      const [x, back] = [0, 1].map(() => randomTensor(scope, { slices, channels: 1, rows, columns }, random));
      const [y, forward] = [0, 1].map(() =>
        randomTensor(scope, { slices, channels: 1, rows: angles.length, columns: bins }, random),
      );
      projector.project(x, forward);
      projector.backproject(y, back);

      const images = x.read();
      const expected = range(slices).flatMap((slice) =>
        matrix.map((ray) => dot(ray, images.subarray(slice * rows * columns))),
      );
      expect(relativeError(forward.read(), expected)).toBeLessThan(1e-5);
      const mismatch = dot(forward.read(), y.read()) - dot(images, back.read());
      // A random product is smaller than the product of the norms by the root of the length.
      const typical = (norm(forward.read()) * norm(y.read())) / Math.sqrt(expected.length);
      expect(Math.abs(mismatch) / typical).toBeLessThan(1e-5);
    });
  });
});
