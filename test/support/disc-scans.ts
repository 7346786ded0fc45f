import { download, Scope } from '../../engine/backend/scope.js';
import { range } from '../../engine/core/numbers.js';
import { Random } from '../../engine/core/random.js';
import { createStack, subStack } from '../../engine/core/stack.js';
import { filteredBackprojection } from '../../engine/operators/fbp.js';
import { cpu, normals } from './backends.js';

/** Images of one disc each, their sinograms with noise of deviation 0.5, and the FBP of those. */
export function discScans(geometry, slices, seed) {
  const { rows, columns, angles, bins } = geometry;
  const random = new Random(seed);
  const truth = createStack(slices, rows, columns);
  for (const slice of range(slices)) {
    const [row, column] = [rows, columns].map((side) => side * random.uniform(0.3, 0.7));
    const [radius, value] = [rows * random.uniform(0.15, 0.3), random.uniform(0.4, 1)];
    const inside = (pixel) => Math.hypot(Math.floor(pixel / columns) - row, (pixel % columns) - column) < radius;
    subStack(truth, slice).data.set(range(rows * columns).map((pixel) => (inside(pixel) ? value : 0)));
  }
  using scope = new Scope(cpu);
  const image = scope.upload(truth);
  const sinograms = scope.zeros({ slices, channels: 1, rows: angles.length, columns: bins });
  scope.own(cpu.projector(geometry)).project(image, sinograms);
  const noise = scope.zeros(sinograms.shape).write(normals(slices * angles.length * bins, random, 0.5));
  filteredBackprojection(geometry, sinograms.set(sinograms.plus(noise)), image);
  return { sinograms: download(sinograms), fbp: download(image), truth };
}
