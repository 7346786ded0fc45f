/** Where Windows differs. Each check first shows that the trouble is there. */
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { settingsFor } from '../../dist/engine/backend/tensorflow/environment.js';
import { writeAtomically } from '../../dist/engine/formats/files/atomic-file.js';
import { scratch } from './support.js';

describe('Windows', () => {
  it('replaces a file that a reader has open', async () => {
    const [path, other] = ['open', 'other'].map((name) => join(scratch, name));
    for (const file of [path, other]) fs.writeFileSync(file, 'old');
    const reader = fs.openSync(path, 'r');
    assert.throws(() => fs.renameSync(other, path), { code: 'EPERM' });
    await Promise.all([
      writeAtomically(path, 'new', { replace: true }),
      setTimeout(1000).then(() => fs.closeSync(reader)),
    ]);
    assert.equal(fs.readFileSync(path, 'utf8'), 'new');
  });

  it('lets the binding find tensorflow.dll, which the package puts elsewhere', () => {
    const folder = join(scratch, 'tfjs-node-gpu');
    const binding = join(folder, 'lib/napi-v8/tfjs_binding.node');
    fs.cpSync('stand-in/tfjs_binding.node', binding);
    for (const place of ['deps/lib', 'lib/napi-v9']) {
      fs.cpSync('stand-in/tensorflow.dll', join(folder, place, 'tensorflow.dll'));
    }
    const load = `
      Object.assign(process.env, JSON.parse(process.argv[2]));
      require(process.argv[1]);`;
    const exitCodeWith = (settings) =>
      spawnSync(process.execPath, ['-e', load, binding, JSON.stringify(settings)], { stdio: 'ignore' }).status;
    assert.deepEqual([exitCodeWith({}), exitCodeWith(settingsFor(folder))], [1, 0]);
  });
});
