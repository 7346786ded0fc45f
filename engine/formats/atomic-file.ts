import { randomBytes } from 'node:crypto';
import { lstat, mkdir, open, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { explainFileError, InputError } from '../core/errors.js';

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
    await mkdir(dirname(path), { recursive: true }).catch((error: unknown) => {
      throw explainFileError(error, dirname(path));
    });
    const hidden = `.${basename(path).slice(0, 64)}.${randomBytes(4).toString('hex')}.partial`;
    return new StagedOutput(path, join(dirname(path), hidden), replace);
  }

  async commit(): Promise<void> {
    if (!this.replace) await assertVacant(this.path);
    await rename(this.stagingPath, this.path);
  }

  async abandon(): Promise<void> {
    await rm(this.stagingPath, { recursive: true, force: true });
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
