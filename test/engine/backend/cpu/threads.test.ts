import { expect, it } from 'vitest';
import { loadAddon } from '../../../../engine/backend/cpu/addon.js';
import { CpuBackend } from '../../../../engine/backend/cpu/cpu-backend.js';
import { convolve } from '../../../../engine/backend/expression.js';
import { Scope } from '../../../../engine/backend/scope.js';
import { parallelGeometry } from '../../../../engine/core/geometry.js';
import { Random } from '../../../../engine/core/random.js';
import { filteredBackprojection } from '../../../../engine/operators/fbp.js';
import { transposed } from '../../../../engine/operators/filters.js';
import { normals, randomTensor } from '../../../support/backends.js';

/** The bytes of every primitive's result. Slices are tall enough to be split into bands. */
function resultsOn(backend) {
  using scope = new Scope(backend);
  scope.own(backend);
  const random = new Random(3);
  const results = {};

  const x = randomTensor(scope, { slices: 3, channels: 1, rows: 200, columns: 21 }, random);
  const bank = { outputs: 4, inputs: 1, size: 5, weights: normals(100, random) };
  const responses = convolve(bank, x).clamp(-1, 1);
  const { sums, filterGradients } = backend.evaluate({
    assign: [[x, convolve(transposed(bank), responses)]],
    sums: [responses.squared()],
    filterGradients: [{ input: x, output: responses, size: 5 }],
  });
  Object.assign(results, { filtered: x.read(), sums: Float64Array.from(sums[0]), gradient: filterGradients[0] });

  // One slice goes through the projector as mirror images, and the other sixteen side by side.
  const parallel = parallelGeometry(40, 40, 28, 57);
  const fan = { ...parallel, fan: { sourceDistance: 90, detectorDistance: 150, detector: 'flat' } };
  for (const [beam, geometry] of Object.entries({ parallel, fan })) {
    const images = randomTensor(scope, { slices: 17, channels: 1, rows: 40, columns: 40 }, random);
    const sinograms = scope.zeros({ slices: 17, channels: 1, rows: 28, columns: 57 });
    const projector = scope.own(backend.projector(geometry));
    projector.project(images, sinograms);
    projector.backproject(sinograms, images);
    Object.assign(results, { [`${beam} A`]: sinograms.read(), [`${beam} Aᵀ`]: images.read() });
    filteredBackprojection(geometry, sinograms, images);
    results[`${beam} FBP`] = images.read();
  }
  // With an offset axis and uneven views, a slice's own pixels fill the lanes.
  const angles = [0.1, 0.5, 0.6, 1.2, 1.9, 2.2, 2.9];
  const projector = scope.own(backend.projector({ ...parallelGeometry(150, 140, 1, 160), angles, axisOffset: 3.3 }));
  const image = randomTensor(scope, { slices: 1, channels: 1, rows: 150, columns: 140 }, random);
  const sinogram = scope.zeros({ slices: 1, channels: 1, rows: angles.length, columns: 160 });
  projector.project(image, sinogram);
  projector.backproject(sinogram, image);
  Object.assign(results, { 'uneven A': sinogram.read(), 'uneven Aᵀ': image.read() });
  for (const values of Object.values(results)) expect(Math.abs(values.reduce((a, b) => a + b))).toBeGreaterThan(0);
  return Object.entries(results).map(([name, { buffer }]) => [name, Buffer.from(buffer)]);
}

it.each(loadAddon().simdLevels)('gives the same bits with 1, 2, 3 and 7 threads on %s', (simd) => {
  const [alone, ...others] = [1, 2, 3, 7].map((threads) => resultsOn(new CpuBackend({ simd, threads })));
  for (const results of others) {
    expect(results.filter(([, bytes], i) => !bytes.equals(alone[i][1])).map(([name]) => name)).toEqual([]);
  }
});
