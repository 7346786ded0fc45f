import assert from 'node:assert/strict';
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import * as engine from '../../dist/engine/index.js';
import { recorded, unpackInto } from '../release/stored-files.js';
import * as uses from '../release/uses.js';
import { assertClose, fixture, scratch } from './support.js';

async function valuesOf(path) {
  const [series] = (await engine.findImages([path])).series;
  return (await series.read(0, series.slices)).data;
}

describe('formats', () => {
  const source = fixture('images/training.npy');

  // DICOM stores 16-bit integers.
  for (const [extension, tolerance] of Object.entries({ npy: 0, tif: 0, nii: 0, 'nii.gz': 0, dcm: 1e-3 })) {
    it(`writes .${extension}, and reads it back`, async () => {
      const out = join(scratch, `volume.${extension}`);
      await engine.convert({ inputs: [source], out });
      assertClose(await valuesOf(out), await valuesOf(source), tolerance);
    });
  }
});

describe('what the first release stored on Linux', () => {
  const released = recorded('results');
  const folder = join(scratch, 'released');
  mkdirSync(folder);
  unpackInto(folder);

  it('opens with the same values', async () => {
    for (const [name, { moments }] of Object.entries(released.scans)) {
      assertClose((await uses.describeScan(engine, join(folder, 'scans', name))).moments, moments);
    }
    for (const [name, { moments }] of Object.entries(released.regularizers)) {
      assertClose((await uses.describeRegularizer(engine, join(folder, 'regularizers', name))).moments, moments);
    }
  });

  for (const use of new Map(released.reconstructions.map((use) => [use.scan, use])).values()) {
    it(`reconstructs ${use.scan} with ${use.regularizer} as well`, async () => {
      assert.ok((await uses.reconstructionQuality(engine, folder, use)) > use.quality - 0.1);
    });
  }
});
