import { readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { writeRegularizer } from '../../../engine/storage/regularizer-file.js';
import { createScanFile } from '../../../engine/scans/scan-file.js';
import { inspect } from '../../../engine/jobs/inspect.js';
import { siemens, writeSeries } from '../scans/ct-pd/helical-scan.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { rampStack } from '../../support/volumes.js';

const geometry = parallelGeometry(4, 4, 6, 7);
const setup = { task: 'ct', geometry, noise: 2, scaling: 'minmax', intensity: 1 };
const regularizer = { model: 'tv', gamma: 3, w: 0.01, parameters: {}, setup };

async function writeScan(path) {
  const writer = await createScanFile(path, { slices: 2, rows: 4, columns: 4, geometry, hasTruth: false });
  await writer.append(rampStack(2, 6, 7));
  await writer.finish();
}

async function writeRun(folder) {
  const training = [{ file: 'a', frame: 0, hash: '0' }];
  const config = {
    format_version: 1,
    created: '2026-01-01',
    model: 'tv',
    options: {},
    setup,
    training,
    validation: [],
  };
  const trace = [9, 8].map((loss, i) => ({ type: 'weight', step: 1, budget: i, seconds: i, loss, gamma: 1 }));
  put(join(folder, 'config.json'), JSON.stringify(config));
  put(join(folder, 'trace.jsonl'), trace.map((line) => `${JSON.stringify(line)}\n`).join(''));
  put(join(folder, 'checkpoints/00000001.safetensors'), '');
  await writeRegularizer(join(folder, 'regularizer.safetensors'), regularizer);
}

describe('inspect', () => {
  it('sums up every kind of thing in a folder, as plain data', async () => {
    const folder = scratchFolder();
    const at = (name) => join(folder, name);
    for (const z of [4, -2]) put(at(`ct/${z}`), dicomImage({ z, name: 'L001_FD_3' }));
    put(at('notes.txt'), 'Some words.');
    writeSeries(at('views'), { ...siemens, views: 3 });
    await writeScan(at('scan.npz'));
    await writeRun(at('run'));
    await writeRegularizer(at('tv.safetensors'), regularizer);

    const found = await inspect({ paths: [folder] });
    expect(JSON.parse(JSON.stringify(found))).toEqual(found);
    expect(found).toMatchObject({
      series: [
        {
          patient: 'L001',
          dose: 'full',
          slices: 2,
          rows: 2,
          columns: 3,
          units: 'hu',
          pixelSpacing: [0.5, 0.75],
          zRange: [-2, 4],
        },
      ],
      scans: [
        { path: at('views'), format: 'DICOM-CT-PD', shape: [3, 184, 16] },
        { path: at('scan.npz'), shape: [2, 6, 7] },
      ],
      runs: [{ path: at('run'), model: 'tv', status: 'interrupted', slices: 1, steps: 1, loss: 8 }],
      regularizers: [{ path: at('tv.safetensors'), model: 'tv', gamma: 3, geometry: { views: 6, bins: 7 } }],
      setAside: [{ path: at('notes.txt'), damaged: false }],
    });
    expect((await inspect({ paths: [at('run/regularizer.safetensors')] })).regularizers).toHaveLength(1);
  });

  it('sets aside a damaged scan, run or regularizer, and goes on', async () => {
    const folder = scratchFolder();
    await writeScan(join(folder, 'good.npz'));
    put(join(folder, 'cut.npz'), readFileSync(join(folder, 'good.npz')).subarray(0, 300));
    await writeRun(join(folder, 'run'));
    put(join(folder, 'run/config.json'), '{');
    put(join(folder, 'empty.safetensors'), '');
    const { scans, setAside } = await inspect({ paths: [folder] });
    expect(scans).toHaveLength(1);
    expect(setAside.filter(({ damaged }) => damaged).map(({ path }) => basename(path))).toEqual([
      'cut.npz',
      'empty.safetensors',
      'run',
    ]);
  });

  it('says what it reads, and what it set aside, when it finds nothing', async () => {
    const folder = scratchFolder();
    await expect(inspect({ paths: [folder] })).rejects.toThrow(/DICOM.*HDF5.*runs and regularizers/);
    put(join(folder, 'mr'), dicomImage({ more: [[0x0008_0060, 'CS', 'MR']] }));
    await expect(inspect({ paths: [folder] })).rejects.toThrow('mr: MR image, not a CT slice');
  });
});
