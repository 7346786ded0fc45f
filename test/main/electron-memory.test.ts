import { spawnSync } from 'node:child_process';
import { expect, it } from 'vitest';
import { packagePath } from '../../engine/core/package-root.js';
import { electronAsNode, hasElectron } from '../support/electron.js';

it.skipIf(!hasElectron())(
  "gives the kernels a block of 2 GiB, at which Electron's allocator would end the process",
  () => {
    const script = `
    const { Device } = require(${JSON.stringify(packagePath('build/Release/tomaid.node'))});
    const device = new Device();
    device.open('baseline', 1);
    device.release(Float64Array.of(device.allocate({ channels: 8, rows: 8192, columns: 8192 })));
    console.log(Boolean(process.versions.electron));`;
    const env = { ...process.env, ...electronAsNode.env };
    const result = spawnSync(electronAsNode.program, ['-e', script], { env, encoding: 'utf8' });
    expect(result).toMatchObject({ signal: null, stdout: 'true\n' });
  },
);
