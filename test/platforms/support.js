/** These checks run on Node's own test runner, in one process, since they must be quick under an emulator. */
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packagePath } from '../../dist/engine/core/package-root.js';

/** Its name has what trips programs up: a space, and letters outside ASCII. */
export const scratch = mkdtempSync(join(tmpdir(), 'tomaid Röntgen-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true, maxRetries: 5 }));

/** A file that the first release wrote on Linux. */
export const fixture = (...parts) => packagePath('test/release/fixtures/0.1', ...parts);

/** ‖actual − expected‖ ≤ tolerance · ‖expected‖. */
export function assertClose(actual, expected, tolerance = 1e-5) {
  assert.equal(actual.length, expected.length);
  let [error, size] = [0, 0];
  for (let i = 0; i < expected.length; i++) {
    error += (actual[i] - expected[i]) ** 2;
    size += expected[i] ** 2;
  }
  assert.ok(error <= tolerance ** 2 * size, `The relative error is ${Math.sqrt(error / size)}.`);
}
