import { randomBytes } from 'node:crypto';
import { lstat, mkdir, open, rename, rm, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { explainFileError, InputError, TomaidError } from '../../core/errors.js';
import { isBusy, leaveIfBusy, whenFree } from './busy-files.js';

export async function exists(path: string): Promise<boolean> {
  return lstat(path).then(
    () => true,
    () => false,
  );
}

/** Call it before the work, so that users do not wait for a result that cannot be saved. */
export async function assertVacant(path: string): Promise<void> {
  if (await exists(path)) throw new InputError(`${path} already exists. Choose another name, or move it away.`);
}

/** Makes a folder and those above it. Windows refuses that for the root of a drive, although it is there. */
async function ensureFolder(path: string): Promise<void> {
  await mkdir(path, { recursive: true }).catch(async (error: unknown) => {
    const found = await stat(path).catch(() => undefined);
    if (!found?.isDirectory()) throw explainFileError(error, path);
  });
}

/** An output, file or folder, that is made under a hidden name and takes its real one only when it is whole. */
export class StagedOutput {
  private constructor(
    readonly path: string,
    /** Where to write. */
    readonly stagingPath: string,
    private readonly replace: boolean,
  ) {}

  static async begin(path: string, { replace = false } = {}): Promise<StagedOutput> {
    if (!replace) await assertVacant(path);
    await ensureFolder(dirname(path));
    const hidden = `.${basename(path).slice(0, 64)}.${randomBytes(4).toString('hex')}.partial`;
    return new StagedOutput(path, join(dirname(path), hidden), replace);
  }

  async commit(): Promise<void> {
    await whenFree(async () => {
      if (!this.replace) await assertVacant(this.path);
      await rename(this.stagingPath, this.path);
    }).catch((error: unknown) => {
      if (!isBusy(error)) throw error;
      const advice = 'Close any program that has it open, check who may write it, and try again.';
      throw new TomaidError(`${this.path} could not be put in place. ${advice}`, { cause: error });
    });
  }

  async abandon(): Promise<void> {
    await rm(this.stagingPath, { recursive: true, force: true }).catch(leaveIfBusy);
  }
}

/** Writes a whole file or nothing, and waits until it is on the disk. Refuses to overwrite unless told to. */
export async function writeAtomically(
  path: string,
  content: string | Uint8Array | Iterable<Uint8Array>,
  options: { replace?: boolean } = {},
): Promise<void> {
  const output = await StagedOutput.begin(path, options);
  try {
    const file = await open(output.stagingPath, 'wx');
    try {
      const parts = typeof content === 'string' || content instanceof Uint8Array ? [content] : content;
      for (const part of parts) await file.writeFile(part);
      await file.sync();
    } finally {
      await file.close();
    }
    await output.commit();
  } catch (error) {
    await output.abandon();
    throw explainFileError(error, path);
  }
}
