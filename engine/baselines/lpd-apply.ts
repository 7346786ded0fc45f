import { setImmediate } from 'node:timers/promises';
import type { Backend } from '../backend/backend.js';
import { Scope } from '../backend/scope.js';
import type { Geometry } from '../core/geometry.js';
import { range } from '../core/numbers.js';
import type { Parameters } from '../core/parameters.js';
import { createStack, subStack, type Stack } from '../core/stack.js';
import { LpdNetwork } from './lpd-network.js';
import { Tape } from './lpd-tape.js';

/** Reconstructs with a trained network, a slice at a time. */
export async function applyLpd(
  backend: Backend,
  geometry: Geometry,
  parameters: Parameters,
  sinograms: Stack,
  fbp: Stack,
): Promise<Stack> {
  using shared = new Scope(backend);
  const network = new LpdNetwork(shared, geometry);
  const result = createStack(fbp.slices, fbp.rows, fbp.columns);
  for (const slice of range(fbp.slices)) {
    using scope = new Scope(backend);
    const [sinogram, image] = [sinograms, fbp].map((stack) => scope.upload(subStack(stack, slice)));
    subStack(result, slice).data.set(network.run(new Tape(scope), parameters, sinogram, image).read());
    // Lets a request to stop be heard.
    await setImmediate();
  }
  return result;
}
