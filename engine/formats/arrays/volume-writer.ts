/** What all writers of volumes have in common: they count slices, and leave a whole output or none. */
import { appendFile, open } from 'node:fs/promises';
import { explainFileError } from '../../core/errors.js';
import { type Stack, subStack } from '../../core/stack.js';
import { StagedOutput } from '../files/atomic-file.js';
import { type Shape, shapeText } from './slices.js';
import type { VolumeWriter } from './sources.js';

/** A format's own part. It writes under the staging path that it was given. */
export interface SliceSink {
  write(slice: Float32Array, index: number): Promise<void>;
  end?(): Promise<void>;
}

/** Waits until a file is on the disk. */
export async function flushFile(path: string): Promise<void> {
  const file = await open(path, 'r+');
  await file.sync().finally(() => file.close());
}

export async function createStagedWriter(
  path: string,
  shape: Shape,
  begin: (stagingPath: string) => Promise<SliceSink>,
): Promise<VolumeWriter> {
  const output = await StagedOutput.begin(path);
  const orAbandon = <T>(step: () => Promise<T>): Promise<T> =>
    step().catch(async (error: unknown) => {
      await output.abandon();
      throw explainFileError(error, path);
    });
  const sink = await orAbandon(() => begin(output.stagingPath));
  let written = 0;

  const append = async (stack: Stack) => {
    if (stack.rows !== shape.rows || stack.columns !== shape.columns || written + stack.slices > shape.slices) {
      throw new RangeError(`${shapeText(stack)} does not fit in ${shapeText(shape)} after ${written} slices.`);
    }
    for (let slice = 0; slice < stack.slices; slice++) await sink.write(subStack(stack, slice).data, written++);
  };
  const finish = async () => {
    if (written !== shape.slices) throw new RangeError(`Only ${written} of ${shape.slices} slices were written.`);
    await sink.end?.();
    await output.commit();
  };
  return {
    append: (stack) => orAbandon(() => append(stack)),
    finish: () => orAbandon(finish),
    abandon: () => output.abandon(),
  };
}

/** For formats that are a header followed by one piece for each slice. */
export function createFileWriter(
  path: string,
  shape: Shape,
  header: Uint8Array,
  encode: (slice: Float32Array, index: number) => Uint8Array,
): Promise<VolumeWriter> {
  return createStagedWriter(path, shape, async (file) => {
    await appendFile(file, header, { flag: 'wx' });
    return { write: (slice, index) => appendFile(file, encode(slice, index)), end: () => flushFile(file) };
  });
}
