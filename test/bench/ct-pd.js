/**
 * Time, memory and accuracy on a full-size DICOM-CT-PD series: `npm run build && node test/bench/ct-pd.js`.
 * It writes 30,000 Siemens views (3 GB) to the temporary folder, and reads them in a process of its own.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { CpuBackend } from '../../dist/engine/backend/cpu/cpu-backend.js';
import { Scope } from '../../dist/engine/backend/scope.js';
import { mean } from '../../dist/engine/core/numbers.js';
import { openScan } from '../../dist/engine/scans/open-scan.js';
import { filteredBackprojection } from '../../dist/engine/operators/fbp.js';
import { siemens, viewFile, viewName } from '../engine/scans/ct-pd/helical-scan.js';
import { writeThenRead } from './write-then-read.js';

const views = 30_000;
const scanner = {
  ...siemens,
  channels: 736,
  rows: 64,
  du: siemens.du / 4,
  dv: siemens.dv / 4,
  central: [369.625, 32.5],
  viewsPerTurn: 2304,
  z: [0],
};

/** Only the turn around z = 100 shows the phantom, which is slow to project. The other views are as large, and blank. */
function write(folder) {
  const blank = { ...scanner, pixels: new Uint16Array(scanner.channels * scanner.rows) };
  for (let view = 0; view < views; view++) {
    const near = Math.abs((scanner.feed * view) / scanner.viewsPerTurn - 100) < 12;
    writeFileSync(join(folder, viewName(view)), viewFile(near ? scanner : blank, view));
  }
}

async function timed(task, work) {
  const start = performance.now();
  const result = await work();
  const seconds = ((performance.now() - start) / 1000).toFixed(1);
  console.log(`${task}: ${seconds} s, peak memory so far ${Math.round(process.resourceUsage().maxRSS / 1024)} MB`);
  return result;
}

async function read(folder) {
  const { geometry, measurements, water } = await timed(`Index ${views} views`, () => openScan(folder, { z: '-100' }));
  const sinogram = await timed('Rebin one slice', () => measurements.read(0, 1));
  const stack = await timed('Open it again', () => openScan(folder));
  await timed('Rebin 16 slices', () => stack.measurements.read(20, 16));

  const scope = new Scope(new CpuBackend());
  const image = scope.zeros({ slices: 1, channels: 1, rows: 512, columns: 512 });
  filteredBackprojection(geometry, scope.upload(sinogram), image);
  const middle = image.read().filter((_, index) => Math.hypot((index % 512) - 255.5, (index >> 9) - 255.5) < 20);
  console.log(`Water: ${(1000 * (mean(middle) / water - 1)).toFixed(1)} HU`);
  scope.dispose();
}

await writeThenRead(write, read);
