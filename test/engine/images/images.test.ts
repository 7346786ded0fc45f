import { readFileSync, symlinkSync } from 'node:fs';
import { basename, join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { InputError } from '../../../engine/core/errors.js';
import { findImages } from '../../../engine/images/images.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { readAll } from '../../support/volumes.js';

function folderOf(files) {
  const folder = scratchFolder();
  for (const [name, content] of Object.entries(files)) {
    put(join(folder, name), Buffer.isBuffer(content) ? content : dicomImage(content));
  }
  return folder;
}

const firstPixels = async (series) => [...(await readAll(series)).data.filter((_, i) => i % 6 === 0)];
const reasons = (setAside) =>
  Object.fromEntries(setAside.map(({ path, reason, damaged }) => [basename(path), [damaged, reason]]));

describe('findImages', () => {
  it('sorts by rising z, whatever the names, numbers and the way the slices face', async () => {
    const flipped = { series: '1.9', id: 'P2', more: [[0x0020_0037, 'DS', -1, 0, 0, 0, 1, 0]] };
    const files = {
      a: { z: 5 },
      'b.png': { z: -3 },
      'sub/c': { z: 0 },
      d: { ...flipped, z: 2 },
      e: { ...flipped, z: 1 },
    };
    const { series } = await findImages([folderOf(files)]);
    expect(await Promise.all(series.map(firstPixels))).toEqual([
      [-3, 0, 5],
      [1, 2],
    ]);
    expect(series[0].files.map((path) => basename(path))).toEqual(['b.png', 'c', 'a']);
  });

  it('keeps sizes, orientations, series and patients apart, under ids that do not depend on the folder', async () => {
    const files = {
      a: {},
      b: { rows: 4 },
      c: { more: [[0x0020_0037, 'DS', 1, 0, 0, 0, 0, -1]] },
      d: { series: '1.4' },
      e: { id: 'Anonymous', name: 'L067_QD_1' },
      f: { id: 'Anonymous', name: 'Roe' },
    };
    const { series } = await findImages([folderOf(files)]);
    expect(series.map(({ patient }) => patient)).toEqual(['L067', 'P1', 'P1', 'P1', 'P1', 'Roe']);
    expect(series[0].dose).toBe('quarter');
    const ids = series.map(({ id }) => id);
    expect(new Set(ids).size).toBe(6);
    expect((await findImages([folderOf(files)])).series.map(({ id }) => id)).toEqual(ids);
  });

  it('takes each image once, through loops of links, repeated paths and copies', async () => {
    const folder = folderOf({ 'in/a': { z: 1 }, 'in/b': { z: 2 }, '.hidden/c': { z: 3 } });
    symlinkSync(folder, join(folder, 'in/loop'));
    symlinkSync(join(folder, 'in/a'), join(folder, 'link'));
    symlinkSync(join(folder, 'nowhere'), join(folder, 'broken'));
    put(join(folder, 'in/copy'), readFileSync(join(folder, 'in/a')));
    const { series, setAside } = await findImages([folder, join(folder, 'in'), join(folder, 'in/b')]);
    expect(await firstPixels(series[0])).toEqual([1, 2]);
    expect(reasons(setAside)).toEqual({
      broken: [true, expect.stringContaining('no such file')],
      copy: [false, `the same image as ${join(folder, 'in/a')}`],
    });
  });

  it('says why each file was set aside, and which were damaged', async () => {
    const folder = folderOf({
      good: {},
      cut: dicomImage({ z: 1 }).subarray(0, -1),
      'empty.dcm': Buffer.of(),
      huge: { more: [[0x0028_0010, 'US', 9000]] },
      scout: { more: [[0x0008_0008, 'CS', 'ORIGINAL', 'PRIMARY', 'LOCALIZER']] },
      mr: { more: [[0x0008_0060, 'CS', 'MR']] },
      view: {
        more: [
          [0x7029_1010, 'US', 64],
          [0x7031_1001, 'UL', 0],
        ],
      },
      'notes.txt': Buffer.from('Some words about the study.'),
    });
    const { series, setAside } = await findImages([folder]);
    expect(series.map(({ slices }) => slices)).toEqual([1]);
    expect(reasons(setAside)).toEqual({
      cut: [true, expect.stringContaining('truncated')],
      'empty.dcm': [true, expect.stringContaining('empty or damaged')],
      huge: [true, expect.stringContaining('9000 × 3, is past the limit')],
      scout: [false, 'localizer, not a CT slice'],
      mr: [false, 'MR image, not a CT slice'],
      view: [false, expect.stringContaining('DICOM-CT-PD')],
      'notes.txt': [false, expect.stringContaining('not an image')],
    });
    expect((await findImages([join(folder, 'scout')])).series).toMatchObject([{ description: 'localizer' }]);
  });

  it('sees the damage wherever a file is cut', async () => {
    const whole = dicomImage();
    const cuts = Array.from({ length: whole.length }, (_, length) => [`${length}.dcm`, whole.subarray(0, length)]);
    const { series, setAside } = await findImages([folderOf(Object.fromEntries(cuts))]);
    expect([series.length, setAside.filter(({ damaged }) => damaged).length]).toEqual([0, whole.length]);
  });

  it('reads past a long header', async () => {
    const folder = folderOf({ a: { z: 7, more: [[0x0009_1000, 'OB', Buffer.alloc(300_000)]] } });
    expect(await firstPixels((await findImages([folder])).series[0])).toEqual([7]);
  });

  it('notices a file that changed before it was read', async () => {
    const folder = folderOf({ a: {} });
    const { series } = await findImages([folder]);
    put(join(folder, 'a'), dicomImage({ rows: 5 }));
    await expect(readAll(series[0])).rejects.toThrow('has changed');
  });

  it('finds nothing in an empty folder, rejects a missing one, and can be stopped', async () => {
    expect(await findImages([scratchFolder()])).toEqual({ series: [], setAside: [] });
    await expect(findImages([join(scratchFolder(), 'absent')])).rejects.toThrow(InputError);
    await expect(findImages([folderOf({ a: {} })], { signal: AbortSignal.abort() })).rejects.toThrow('aborted');
  });
});
