import { spawnSync } from 'node:child_process';
import { symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { describe, expect, it } from 'vitest';
import { cudaFor } from '../../../../engine/backend/tensorflow/cuda.js';
import { packagePath } from '../../../../engine/core/package-root.js';
import { electronAsNode, hasElectron } from '../../../support/electron.js';
import { scratchFolder } from '../../../support/folders.js';
import { hasTensorflow } from '../../../support/tensorflow.js';

const present = await hasTensorflow();

/** Bundles a script as the app's engine is bundled, and runs it in a new process. */
function runBundled(script, { installed, env, program = process.execPath }) {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'package.json'), '{}');
  if (installed) symlinkSync(packagePath('node_modules'), join(folder, 'node_modules'), 'junction');
  const contents = `
    import { probeTensorflow } from './probe.js';
    import { createTensorflowBackend } from './tensorflow-backend.js';
    const print = (value) => console.log(JSON.stringify(value));
    (async () => { ${script} })();`;
  buildSync({
    stdin: { contents, resolveDir: packagePath('engine/backend/tensorflow') },
    outfile: join(folder, 'bundle.cjs'),
    bundle: true,
    platform: 'node',
    target: 'node18',
    define: { 'import.meta.url': 'bundleUrl' },
    banner: { js: "const bundleUrl = require('node:url').pathToFileURL(__filename).href;" },
  });
  const inherited = Object.entries(process.env).filter(([name]) => !/^(TF_|NODE_PATH)/.test(name));
  const options = { encoding: 'utf8', env: { ...Object.fromEntries(inherited), ...env } };
  const { stdout, stderr } = spawnSync(program, [join(folder, 'bundle.cjs')], options);
  expect(stderr).toBe('');
  return JSON.parse(stdout);
}

describe('loading TensorFlow', () => {
  it('says what to do where the package is absent', () => {
    const script = 'print([await probeTensorflow(), await createTensorflowBackend().catch((error) => error.name)])';
    const [probe, errorName] = runBundled(script, { installed: false });
    expect(probe).toMatchObject({ available: false, gpu: false });
    expect(probe.findings[0]).toMatch(/not installed.*npm run setup:tensorflow/);
    expect(errorName).toBe('TomaidError');
  });

  it.skipIf(!present)('is silent, and needs nothing that Node 23 removed', () => {
    const script = `
      delete require('node:util').isNullOrUndefined;
      delete require('node:util').isArray;
      const backend = await createTensorflowBackend({ threads: 1 });
      const x = backend.allocate({ slices: 1, channels: 1, rows: 2, columns: 3 }).set(2);
      print(backend.evaluate({ sums: [x.squared()] }).sums);`;
    expect(runBundled(script, { installed: true })).toEqual([[24]]);
  });

  it.skipIf(!present)('says why it has no GPU', () => {
    const probe = runBundled('print(await probeTensorflow())', {
      installed: true,
      env: { CUDA_VISIBLE_DEVICES: '-1' },
    });
    expect(probe).toMatchObject({ available: true, gpu: false });
    expect(probe.findings.join('\n')).toMatch(/CPU device[^]*NVIDIA driver[^]*CUDA 1\d.*cuDNN/);
  });

  it.skipIf(!present || !hasElectron())("keeps clear of the limit of Electron's allocator", () => {
    const script = `
      const backend = await createTensorflowBackend({ threads: 1 });
      const planes = (slices) => backend.allocate({ slices, channels: 1, rows: 4096, columns: 4096 });
      const held = [9, 9, 9].map(planes);
      try { planes(32); } catch ({ name }) { print([held.length, name]); }`;
    const env = { ...electronAsNode.env, CUDA_VISIBLE_DEVICES: '-1' };
    expect(runBundled(script, { installed: true, ...electronAsNode, env })).toEqual([3, 'OutOfMemoryError']);
  });

  it('names the CUDA libraries of each build', () => {
    expect(cudaFor('2.9.1', 'linux').libraries).toContain('libcudart.so.11.0');
    expect(cudaFor('2.9.1', 'win32').libraries).toContain('cudart64_110.dll');
    expect(cudaFor('2.21.0', 'linux').libraries).toContain('libcudnn.so.9');
  });
});
