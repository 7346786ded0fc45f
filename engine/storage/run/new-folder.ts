/** The folders of runs and sweeps. They appear whole, so that work that is killed at any moment can be resumed. */
import { mkdir, readdir, rmdir } from 'node:fs/promises';
import { codeOf, explainFileError, InputError } from '../../core/errors.js';
import { StagedOutput } from '../../formats/files/atomic-file.js';

/** There is room where nothing is, or in an empty folder. A file named `marker` shows work that can be resumed. */
export async function assertRoomForFolder(folder: string, marker: string): Promise<void> {
  const names: string[] | undefined = await readdir(folder).catch((error: unknown) =>
    codeOf(error) === 'ENOENT' ? [] : undefined,
  );
  if (names?.length === 0) return;
  const advice = names?.includes(marker) ? ', or carry on with --resume' : '';
  throw new InputError(`${folder} already exists. Choose another name${advice}.`);
}

export async function createFolder(folder: string, fill: (staging: string) => Promise<void>): Promise<void> {
  await rmdir(folder).catch(() => undefined);
  const staged = await StagedOutput.begin(folder);
  try {
    await mkdir(staged.stagingPath);
    await fill(staged.stagingPath);
    await staged.commit();
  } catch (error) {
    await staged.abandon();
    if (codeOf(error) === 'ENOTEMPTY') throw new InputError(`${folder} already exists. Choose another name.`);
    // Users know the folder by its own name, not by the hidden one.
    throw explainFileError(error instanceof Error && codeOf(error.cause) ? error.cause : error, folder);
  }
}
