/** A run as the one process that trains it sees it. */
import { appendFileSync, truncateSync } from 'node:fs';
import { open, readdir, readFile, rm, truncate } from 'node:fs/promises';
import { join } from 'node:path';
import { explainFileError, type InputError } from '../../core/errors.js';
import { joinStacks } from '../../core/stack.js';
import { writeAtomically } from '../../formats/files/atomic-file.js';
import { writeRegularizer, type Regularizer } from '../regularizer-file.js';
import { runFiles, runFormatVersion, type RunConfig, type RunPreview } from './run-folder.js';
import { writeSafetensors } from '../../formats/safetensors/safetensors.js';
import {
  newestCheckpoint,
  pruneCheckpoints,
  writeCheckpoint,
  type Checkpoint,
  type CheckpointContent,
} from './checkpoints.js';
import { RunLock } from './lock.js';
import { assertRoomForFolder, createFolder } from './new-folder.js';
import type { TraceLine } from './trace.js';

/** A run may go where nothing is, or into an empty folder. */
export function assertRoomForRun(folder: string): Promise<void> {
  return assertRoomForFolder(folder, runFiles.trace);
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

  static async create(folder: string, config: RunConfig, start?: Regularizer): Promise<RunWriter> {
    await assertRoomForRun(folder);
    await createFolder(folder, async (staging) => {
      await writeConfig(staging, config);
      if (start) await writeRegularizer(join(staging, runFiles.start), start);
      await writeAtomically(join(staging, runFiles.trace), '');
    });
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
    // A process that was killed while it saved has left these.
    const unfinished = (await readdir(this.folder)).filter((name) => /^\..+\.[0-9a-f]{8}\.partial$/.test(name));
    for (const name of unfinished) await rm(join(this.folder, name), { force: true });
  }

  append(line: TraceLine): void {
    const text = `${JSON.stringify(line)}\n`;
    this.lock.assertHeld();
    try {
      appendFileSync(this.path('trace'), text);
    } catch (error) {
      // A full disk may have taken half of the line.
      truncateSync(this.path('trace'), this.traceBytes);
      throw explainFileError(error, this.path('trace'));
    }
    this.traceBytes += Buffer.byteLength(text);
  }

  async saveCheckpoint(content: CheckpointContent): Promise<void> {
    // The checkpoint points into the trace, which must reach the disk first.
    const trace = await open(this.path('trace'), 'a');
    await trace.sync().finally(() => trace.close());
    await this.whileOurs(() => writeCheckpoint(this.path('checkpoints'), ++this.serial, this.traceBytes, content));
    await pruneCheckpoints(this.path('checkpoints'), this.serial);
  }

  saveRegularizer(regularizer: Regularizer): Promise<void> {
    return this.whileOurs(() => writeRegularizer(this.path('regularizer'), regularizer, { replace: true }));
  }

  savePreview({ step, source, reference, image, truth, input }: RunPreview): Promise<void> {
    const panes = { shape: [3, image.rows, image.columns], data: joinStacks([image, truth, input]).data };
    const metadata = { step: String(step), source, ...(reference && { reference }) };
    return this.whileOurs(() => writeSafetensors(this.path('preview'), { panes }, metadata, { replace: true }));
  }

  async assertOurs(): Promise<void> {
    this.lock.assertHeld();
  }

  close(): Promise<void> {
    return this.lock.release();
  }

  /** A process that takes the run over removes our unfinished files. The lost lock is then the reason to give. */
  private async whileOurs(write: () => Promise<void>): Promise<void> {
    this.lock.assertHeld();
    await write().finally(() => this.lock.assertHeld());
  }

  private path(file: keyof typeof runFiles): string {
    return join(this.folder, runFiles[file]);
  }
}
