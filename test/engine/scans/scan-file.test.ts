import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { parallelGeometry } from '../../../engine/core/geometry.js';
import { subStack } from '../../../engine/core/stack.js';
import { createScanFile, isScanFile, openScanFile } from '../../../engine/scans/scan-file.js';
import { scratchFolder } from '../../support/folders.js';
import { hasPython, python } from '../../support/needs.js';
import { rampStack, tiltedPlacement } from '../../support/volumes.js';

const fan = { sourceDistance: 50, detectorDistance: 90, detector: 'curved' };
const geometry = { ...parallelGeometry(4, 5, 6, 7), axisOffset: 0.25, fan };
const simulation = { noise: 2, seed: 7, scale: 'hu' };
const [sinogram, truth] = [rampStack(3, 6, 7), rampStack(3, 4, 5)];
const description = { ...truth, geometry, hasTruth: true, simulation, water: 0.02, placement: tiltedPlacement(3) };

async function writeScan() {
  const path = join(scratchFolder(), 'scan.npz');
  const writer = await createScanFile(path, description);
  await writer.append(subStack(sinogram, 0, 2), subStack(truth, 0, 2));
  await writer.append(subStack(sinogram, 2), subStack(truth, 2));
  await writer.finish();
  return path;
}

describe('a scan file', () => {
  it('gives back what was written, slice by slice, and leaves nothing beside it', async () => {
    const path = await writeScan();
    const scan = await openScanFile(path);
    expect(scan).toMatchObject({ geometry, simulation, water: 0.02, placement: description.placement });
    expect(await scan.measurements.read(1, 2)).toEqual(subStack(sinogram, 1, 2));
    expect(await scan.truth.read(0, 3)).toEqual(truth);
    expect(await isScanFile(path)).toBe(true);
    expect(await isScanFile(import.meta.filename)).toBe(false);
    expect(readdirSync(dirname(path))).toEqual(['scan.npz']);
    expect(readFileSync(await writeScan())).toEqual(readFileSync(path));
  });

  it('holds noisy images where there is no geometry, and nothing of a patient', async () => {
    const path = join(scratchFolder(), 'noisy.npz');
    const writer = await createScanFile(path, { ...truth, hasTruth: false, study: { patientName: 'Secret' } });
    await writer.append(truth);
    await writer.finish();
    const scan = await openScanFile(path);
    expect([scan.geometry, scan.truth]).toEqual([undefined, undefined]);
    expect(await scan.measurements.read(0, 3)).toEqual(truth);
    expect(readFileSync(path).includes('Secret')).toBe(false);
  });

  it('is not written over, and leaves nothing when abandoned or incomplete', async () => {
    await expect(createScanFile(await writeScan(), description)).rejects.toThrow('already exists');
    const folder = scratchFolder();
    await (await createScanFile(join(folder, 'a.npz'), description)).abandon();
    await expect((await createScanFile(join(folder, 'b.npz'), description)).finish()).rejects.toThrow('0 of 3');
    expect(readdirSync(folder)).toEqual([]);
  });
});

describe.skipIf(!hasPython('numpy'))('a scan file and NumPy', () => {
  async function rewritten(change, save = 'savez') {
    const path = await writeScan();
    const script = `import sys, json, numpy as np\nm = dict(np.load(sys.argv[1]))\n${change}\nnp.${save}(sys.argv[1], **m)`;
    python(script, path);
    return openScanFile(path);
  }

  it('loads as documented', async () => {
    const script = `
import sys, json, numpy as np
m = np.load(sys.argv[1])
arrays = {k: [str(m[k].dtype), m[k].shape, m[k].ravel().tolist()] for k in ['sinogram', 'truth', 'angles']}
print(json.dumps({**arrays, **json.loads(m['geometry.json'])}))`;
    expect(JSON.parse(python(script, await writeScan()))).toMatchObject({
      sinogram: ['float32', [3, 6, 7], [...sinogram.data]],
      truth: ['float32', [3, 4, 5], [...truth.data]],
      angles: ['float64', [6], geometry.angles],
      format_version: 1,
      axis_offset: 0.25,
      fan: { source_distance: 50 },
    });
  });

  it.each([
    ['savez', ''],
    ['savez', `; m['geometry.json'] = m['geometry.json'].decode().encode('utf-8-sig')`],
    ['savez_compressed', `; m['geometry.json'] = m['geometry.json'].decode()`],
  ])('opens after a user has changed it and saved it with %s', async (save, more) => {
    const scan = await rewritten(`m['sinogram'] = 2.0 * m['sinogram'][1].astype(float); del m['truth']${more}`, save);
    expect(scan.geometry).toEqual(geometry);
    expect((await scan.measurements.read(0, 1)).data).toEqual(subStack(sinogram, 1).data.map((value) => 2 * value));
    expect([scan.placement, scan.notes.length]).toEqual([undefined, 1]);
  });

  it.each([
    [`m['sinogram'] = m['sinogram'][:, ::2]`, '"sinogram" is 3 × 3 × 7, but the rest of the file calls for 3 × 6 × 7'],
    [`m['truth'] = m['truth'][:2]`, '"truth" is 2 × 4 × 5'],
    [`del m['angles']`, 'no member "angles"'],
    [`m['geometry.json'] = '{"format_version": 2}'`, 'format_version is 2'],
    [`m['geometry.json'] = json.dumps({**json.loads(m['geometry.json']), 'bin_size': 0})`, 'wrong at "bin_size"'],
  ])('explains %s', async (change, message) => {
    await expect(rewritten(change)).rejects.toThrow(message);
  });
});
