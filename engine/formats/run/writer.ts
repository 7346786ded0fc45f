/** A run as the one process that trains it sees it. */
import { appendFileSync } from 'node:fs';
import { mkdir, open, readdir, readFile, rmdir, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { codeOf, explainFileError, InputError } from '../../core/errors.js';
import { joinStacks } from '../../core/stack.js';
import { StagedOutput, writeAtomically } from '../atomic-file.js';
import { writeRegularizer, type Regularizer } from '../regularizer-file.js';
import { isRunFolder, runFiles, runFormatVersion, type RunConfig, type RunPreview } from '../run-folder.js';
import { writeSafetensors } from '../safetensors.js';
import { newestCheckpoint, writeCheckpoint, type Checkpoint, type CheckpointContent } from './checkpoints.js';
import { RunLock } from './lock.js';
import type { TraceLine } from './trace.js';

/** A run may go where nothing is, or into an empty folder. */
export async function assertRoomForRun(folder: string): Promise<void> {
  const names = await readdir(folder).catch((error: unknown) => (codeOf(error) === 'ENOENT' ? [] : undefined));
  if (names?.length === 0) return;
  const advice = (await isRunFolder(folder)) ? ', or carry on with --resume' : '';
  throw new InputError(`${folder} already exists. Choose another name${advice}.`);
}

function writeConfig(folder: string, config: RunConfig): Promise<void> {
  const text = JSON.stringify({ format_version: runFormatVersion, ...config }, undefined, 2);
  return writeAtomically(join(folder, runFiles.config), `${text}\n`, { replace: true });
}

export class RunWriter {
  private serial = 0;
  private traceBytes = 0;

  private constructor(
    readonly folder: string,
    private readonly lock: RunLock,
  ) {}

  /** The folder appears with its config in it, so that a run killed at any moment can be resumed. */
  static async create(folder: string, config: RunConfig): Promise<RunWriter> {
    await assertRoomForRun(folder);
    await rmdir(folder).catch(() => undefined);
    const staged = await StagedOutput.begin(folder);
    try {
      await mkdir(staged.stagingPath);
      await writeConfig(staged.stagingPath, config);
      await writeAtomically(join(staged.stagingPath, runFiles.trace), '');
      await staged.commit();
    } catch (error) {
      await staged.abandon();
      throw explainFileError(error, folder);
    }
    return RunWriter.open(folder);
  }

  static async open(folder: string): Promise<RunWriter> {
    return new RunWriter(folder, await RunLock.take(folder));
  }

  saveConfig(config: RunConfig): Promise<void> {
    return writeConfig(this.folder, config);
  }

  newestCheckpoint(onDamaged: (error: InputError) => void): Promise<Checkpoint | undefined> {
    return newestCheckpoint(this.path('checkpoints'), onDamaged);
  }

  /** Drops the trace after a checkpoint, or all of it. Those lines are about to be written again. */
  async rewind(checkpoint?: Checkpoint): Promise<void> {
    const trace = await readFile(this.path('trace'));
    this.serial = checkpoint?.serial ?? 0;
    this.traceBytes = trace.subarray(0, checkpoint?.traceBytes ?? 0).lastIndexOf('\n') + 1;
    await truncate(this.path('trace'), this.traceBytes);
  }

  append(line: TraceLine): void {
    const text = `${JSON.stringify(line)}\n`;
    try {
      appendFileSync(this.path('trace'), text);
    } catch (error) {
      throw explainFileError(error, this.path('trace'));
    }
    this.traceBytes += Buffer.byteLength(text);
  }

  async saveCheckpoint(content: CheckpointContent): Promise<void> {
    await this.assertOurs();
    // The checkpoint points into the trace, which must reach the disk first.
    const trace = await open(this.path('trace'), 'a');
    await trace.sync().finally(() => trace.close());
    await writeCheckpoint(this.path('checkpoints'), ++this.serial, this.traceBytes, content);
  }

  saveRegularizer(regularizer: Regularizer): Promise<void> {
    return writeRegularizer(this.path('regularizer'), regularizer, { replace: true });
  }

  savePreview({ step, source, image, truth, input }: RunPreview): Promise<void> {
    const panes = { shape: [3, image.rows, image.columns], data: joinStacks([image, truth, input]).data };
    return writeSafetensors(this.path('preview'), { panes }, { step: String(step), source }, { replace: true });
  }

  assertOurs(): Promise<void> {
    return this.lock.assertHeld();
  }

  close(): Promise<void> {
    return this.lock.release();
  }

  private path(file: keyof typeof runFiles): string {
    return join(this.folder, runFiles[file]);
  }
}
