import { describe, expect, it, vi } from 'vitest';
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

describe.each(backends.filter(([name]) => name.startsWith('cpu')))('pixels in the lanes on %s', (_, backend) => {
  it.each([
    ...Object.entries(geometries).filter(([, { fan }]) => !fan),
    ['several strips and fine bins', { ...parallelGeometry(9, 210, 5, 330), pixelSize: 1.7, axisOffset: -8.4 }],
    ['four bands', { ...parallelGeometry(1030, 3, 6, 40), pixelSize: 0.5 }],
  ])('equals the plain twin and its transpose with %s', (_, geometry) => {
    const { rows, columns, angles, bins } = geometry;
    const scope = scopeOn(backend);
    const projector = scope.own(backend.projector(geometry));
    // Small images would take another route.
    vi.spyOn(projector, 'routeFor').mockReturnValue([['pixels', 1]]);
    const [x, back] = [0, 1].map(() => randomTensor(scope, { slices: 1, channels: 1, rows, columns }));
    const [y, forward] = [0, 1].map(() =>
      randomTensor(scope, { slices: 1, channels: 1, rows: angles.length, columns: bins }),
    );
    projector.project(x, forward);
    projector.backproject(y, back);

    const [matrix, image, sinogram] = [plainProjectorMatrix(geometry), x.read(), y.read()];
    const transposed = range(image.length).map((pixel) =>
      matrix.reduce((sum, ray, at) => sum + ray[pixel] * sinogram[at], 0),
    );
    expect(
      relativeError(
        forward.read(),
        matrix.map((ray) => dot(ray, image)),
      ),
    ).toBeLessThan(1e-5);
    expect(relativeError(back.read(), transposed)).toBeLessThan(1e-5);
  });
});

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
