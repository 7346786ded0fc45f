import { download } from '../../../../engine/backend/scope.js';
import { filteredBackprojection } from '../../../../engine/operators/fbp.js';
import { cpu, scopeOn } from '../../../support/backends.js';

/** The filtered backprojection of all slices. */
export async function reconstruct({ geometry, measurements }) {
  const scope = scopeOn(cpu);
  const { slices } = measurements;
  const images = scope.zeros({ slices, channels: 1, rows: geometry.rows, columns: geometry.columns });
  filteredBackprojection(geometry, scope.upload(await measurements.read(0, slices)), images);
  return download(images);
}
