/**
 * Time and peak memory as the number of 512² slices grows: `npm run build && node test/bench/scale.js`.
 * Each job runs in a process of its own, on phantoms, which take 1.5 GB in the temporary folder.
 */
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createNpyWriter } from '../../dist/engine/formats/numpy/npy.js';
import * as tomaid from '../../dist/engine/index.js';
import { phantomStack } from '../../dist/engine/jobs/workload.js';

async function writeSlices(path, slices) {
  const slice = phantomStack(512, 1);
  const writer = await createNpyWriter(path, { ...slice, slices });
  for (let i = 0; i < slices; i++) await writer.append(slice);
  await writer.finish();
  return path;
}

function measure(job, options) {
  const output = execFileSync(process.execPath, [import.meta.filename, job, JSON.stringify(options)]);
  return JSON.parse(output);
}

if (process.argv[2]) {
  const result = await tomaid[process.argv[2]](JSON.parse(process.argv[3]));
  console.log(JSON.stringify({ ...result, gigabytes: (process.resourceUsage().maxRSS * 1024) / 1e9 }));
} else {
  const folder = mkdtempSync(join(tmpdir(), 'tomaid-scale-'));
  try {
    // One step of few iterations touches every buffer that a long run does, and writes the same checkpoints.
    for (const slices of [25, 250]) {
      const images = [await writeSlices(join(folder, `${slices}.npy`), slices)];
      const options = { images, slices, steps: 1, iterations: 10, out: join(folder, `run-${slices}`) };
      const { seconds, gigabytes } = measure('train', options);
      console.log(`train, ${slices} slices: ${(seconds / slices).toFixed(3)} s a slice, ${gigabytes.toFixed(2)} GB`);
    }
    for (const slices of [48, 500]) {
      const images = [await writeSlices(join(folder, `volume-${slices}.npy`), slices)];
      const { out: scan } = await tomaid.simulate({ images, out: join(folder, `${slices}.npz`) });
      const options = { scan, maxIterations: 5, out: join(folder, `out-${slices}.npy`) };
      console.log(`reconstruct, ${slices} slices: ${measure('reconstruct', options).gigabytes.toFixed(2)} GB`);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
