import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { mean } from '../../../../engine/core/numbers.js';
import { valueRange } from '../../../../engine/core/stack.js';
import { findImages } from '../../../../engine/images/images.js';
import { openNpy } from '../../../../engine/formats/numpy/npy.js';
import { convert } from '../../../../engine/jobs/convert.js';
import { scratchFolder } from '../../../support/folders.js';
import { dataPath, hasData } from '../../../support/needs.js';
import { readAll } from '../../../support/volumes.js';

const present = hasData();
const expected = present ? JSON.parse(readFileSync(dataPath('dicom-forms/expected.json'), 'utf8')) : {};
const images = Object.entries(expected).filter(([, { rows }]) => rows);
const isRetired = ([, form]) => /\.5[35]$/.test(form.transfer_syntax);

describe.skipIf(!present)('DICOM from other software', () => {
  it.each(images.filter((entry) => !isRetired(entry)))('converts %s as pydicom and DCMTK do', async (name, form) => {
    const [path, out] = [dataPath('dicom-forms', name), join(scratchFolder(), 'out.npy')];
    const { units } = await convert({ inputs: [path], out });
    const { data, slices, rows, columns } = await readAll((await openNpy(out)).slices());
    expect([slices, rows, columns, units === 'hu']).toEqual([form.frames, form.rows, form.columns, form.is_hu]);
    const { min, max } = valueRange(data);
    expect(min).toBeCloseTo(form.min, 3);
    expect(max).toBeCloseTo(form.max, 3);
    expect(mean(data)).toBeCloseTo(form.mean, 3);
    if (form.patient_name) expect((await findImages([path])).series[0].study.patientName).toBe(form.patient_name);

    const stored = Int32Array.from(data, (value) => Math.round((value - form.intercept) / form.slope));
    if (!form.lossy) expect(createHash('sha256').update(stored).digest('hex')).toBe(form.stored_sha256_int32le);
  });

  it.each(images.filter(isRetired))('refuses %s by name', async (name, form) => {
    const conversion = convert({ inputs: [dataPath('dicom-forms', name)], out: join(scratchFolder(), 'out.npy') });
    await expect(conversion).rejects.toThrow(new RegExp(`retired JPEG .*Process.*, ${form.transfer_syntax}, which`));
  });

  it('finds the same series through a DICOMDIR as in its folder, and names what it sets aside', async () => {
    const [index, folder] = await Promise.all(
      ['dicomdir/DICOMDIR', 'dicomdir'].map((path) => findImages([dataPath('dicom-forms', path)])),
    );
    expect(index.series.map(({ patient, slices }) => [patient, slices])).toEqual([
      ['77654033', 4],
      ['98890234', 5],
    ]);
    expect(index.series.map(({ id, files }) => [id, files])).toEqual(folder.series.map(({ id, files }) => [id, files]));
    expect(index.setAside).toEqual(folder.setAside);
    expect(new Set(index.setAside.map(({ reason }) => reason.split(',')[0]))).toEqual(
      new Set(['CR image', 'localizer', 'MR image']),
    );
  });

  it("tells Mayo's patients and doses by name, and finds the twins at the same rising z", async () => {
    const { series } = await findImages([dataPath('mayo/L143'), dataPath('mayo/L096')]);
    expect(series.map(({ patient, dose, slices }) => `${patient} ${dose} ${slices}`)).toEqual([
      'L096 full 41',
      'L143 full 7',
      'L143 full 4',
      'L143 quarter 7',
    ]);
    const heights = series.map(({ placement }) => placement.positions.map(([, , z]) => z));
    expect(heights[3]).toEqual(heights[1]);
    for (const z of heights) expect(z).toEqual(z.toSorted((a, b) => a - b));
  });
});
