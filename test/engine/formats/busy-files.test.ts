/** Windows' refusals, brought about by a stand-in for the file system. test/platforms/windows.js has them under Wine. */
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { mkdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { writeAtomically } from '../../../engine/formats/files/atomic-file.js';
import { newestCheckpoint, pruneCheckpoints, writeCheckpoint } from '../../../engine/storage/run/checkpoints.js';
import { openSafetensors, writeSafetensors } from '../../../engine/formats/safetensors/safetensors.js';
import { scratchFolder } from '../../support/folders.js';

vi.mock('node:fs/promises', async (original) => {
  const real = await original();
  return { ...real, mkdir: vi.fn(real.mkdir), rename: vi.fn(real.rename), rm: vi.fn(real.rm) };
});
vi.mock('node:timers/promises', () => ({ setTimeout: async () => undefined }));
afterEach(() => vi.resetAllMocks());

const refusal = (code) => Object.assign(new Error(code), { code });

function oldFile() {
  const path = join(scratchFolder(), 'model');
  writeFileSync(path, 'old');
  return path;
}

describe('replacing a file', () => {
  it('waits until no other program has it open', async () => {
    const path = oldFile();
    for (const code of ['EPERM', 'EBUSY', 'EACCES']) rename.mockRejectedValueOnce(refusal(code));
    await writeAtomically(path, 'new', { replace: true });
    expect(readFileSync(path, 'utf8')).toBe('new');
  });

  it('gives up in the end, says what to do, and keeps the old one', async () => {
    const path = oldFile();
    rename.mockRejectedValue(refusal('EPERM'));
    await expect(writeAtomically(path, 'new', { replace: true })).rejects.toThrow(/model could not.*has it open/);
    expect([readdirSync(join(path, '..')), readFileSync(path, 'utf8')]).toEqual([['model'], 'old']);
  });

  it("writes into a folder that is there but cannot be made, as a drive's root", async () => {
    const path = join(scratchFolder(), 'volume');
    mkdir.mockRejectedValue(refusal('EPERM'));
    await writeAtomically(path, 'new');
    expect(readFileSync(path, 'utf8')).toBe('new');
    await expect(writeAtomically(join(path, '../missing/volume'), '')).rejects.toThrow(/missing: permission denied/);
  });
});

describe('checkpoints', () => {
  async function three() {
    const folder = scratchFolder();
    for (const serial of [1, 2, 3]) await writeCheckpoint(folder, serial, 0, { state: {}, arrays: {} });
    return folder;
  }

  it('leaves an old one that is open for the next pruning', async () => {
    const folder = await three();
    rm.mockRejectedValueOnce(refusal('EBUSY'));
    await pruneCheckpoints(folder, 3);
    expect(readdirSync(folder)).toHaveLength(3);
    await pruneCheckpoints(folder, 3);
    expect(readdirSync(folder)).toHaveLength(2);
  });

  it('takes one without a checksum for damaged', async () => {
    const folder = await three();
    const path = join(folder, '00000003.safetensors');
    await writeSafetensors(path, {}, (await openSafetensors(path)).metadata, { replace: true });
    const damaged = [];
    expect((await newestCheckpoint(folder, ({ message }) => damaged.push(message))).serial).toBe(2);
    expect(damaged).toEqual([expect.stringContaining('no checksum')]);
  });
});
