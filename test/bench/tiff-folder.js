/**
 * Memory for a full-size folder of TIFF views: `npm run build && node test/bench/tiff-folder.js`.
 * It writes 360 views of 2048 × 2048 (3 GB) to the temporary folder, and reads all rows in a process of its own.
 */
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { batchesOf } from '../../dist/engine/core/numbers.js';
import { openScan } from '../../dist/engine/scans/open-scan.js';
import { writeThenRead } from './write-then-read.js';

const [views, side, openBeam, rowsAtOnce, mostMegabytes] = [360, 2048, 40_000, 16, 1000];

/** A cylinder off the axis, whose line integrals reach 1. */
function lineIntegral(view, bin) {
  const offset = (bin - (side - 1) / 2 - 200 * Math.cos((view * Math.PI) / views)) / 600;
  return Math.sqrt(Math.max(1 - offset ** 2, 0));
}

/** Sixteen bits in one strip, as cameras write it, with all rows alike. */
function tiff(countsAt) {
  const fields = { 256: side, 257: side, 258: 16, 259: 1, 262: 1, 273: 256, 277: 1, 278: side, 279: 2 * side * side };
  const entries = Object.entries(fields).flatMap(([tag, value]) => [Number(tag), 4, 1, 0, value & 0xffff, value >> 16]);
  const header = Uint16Array.of(0x4949, 42, 8, 0, entries.length / 6, ...entries);
  const row = Uint16Array.from({ length: side }, (_, bin) => Math.round(countsAt(bin)));
  const file = Buffer.alloc(256 + 2 * side * side).fill(Buffer.from(row.buffer), 256);
  file.set(Buffer.from(header.buffer));
  return file;
}

function write(folder) {
  for (let view = 0; view < views; view++) {
    writeFileSync(
      join(folder, `view_${view}.tif`),
      tiff((bin) => openBeam * Math.exp(-lineIntegral(view, bin))),
    );
  }
  for (let flat = 0; flat < 10; flat++)
    writeFileSync(
      join(folder, `flat_${flat}.tif`),
      tiff(() => openBeam),
    );
}

async function read(folder) {
  const { measurements } = await openScan(folder, { arc: 180 });
  let worst = 0;
  for (const [start, count] of batchesOf(measurements.slices, rowsAtOnce)) {
    const { data } = await measurements.read(start, count);
    worst = Math.max(worst, Math.abs(data[100 * side + 900] - lineIntegral(100, 900)));
  }
  const megabytes = Math.round((process.resourceUsage().maxRSS * 1024) / 1e6);
  console.log(`Read ${measurements.slices} rows of ${views} views, to within ${worst.toPrecision(2)}.`);
  console.log(`Peak memory: ${megabytes} MB; the target is under ${mostMegabytes}.`);
  process.exitCode = Number(megabytes >= mostMegabytes);
}

await writeThenRead(write, read);
