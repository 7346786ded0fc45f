/** Follows a run's folder while any process, on this computer or another, writes it. */
import { open, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import { readRunConfig, type Run, type RunConfig, runFiles, runStatus } from '../../storage/run/run-folder.js';
import { lockHolder, type LockHolder } from '../../storage/run/lock.js';
import { parseTrace, type TraceLine } from '../../storage/run/trace.js';
import { defineJob, type JobContext } from '../job.js';

/** Polled, because a cluster's shared disk sends no word of changes. */
const pollMilliseconds = { training: 200, atRest: 600 };

/** A long trace comes in pieces, so that whoever receives it stays responsive. */
const pieceBytes = 2 ** 19;

export interface RunState {
  readonly status: Run['status'];
  readonly holder?: LockHolder;
  /** Changes whenever the run saves a model or a preview. */
  readonly savedAt: number;
}

export type FollowEvent =
  | { type: 'config'; config: Pick<RunConfig, 'model' | 'options'> }
  /** With `anew`, these lines replace all earlier ones. */
  | { type: 'lines'; anew: boolean; lines: TraceLine[] }
  | { type: 'state'; state: RunState };

/** Reads the whole lines that were added to a trace. Resuming cuts a trace back, and it is then read from its start. */
class TraceTail {
  private offset = 0;
  /** The last bytes before `offset`. While they are in place, so is all before them. */
  private seam = Buffer.alloc(0);

  constructor(private readonly path: string) {}

  /** Undefined where nothing has changed. */
  async next(): Promise<{ anew: boolean; lines: TraceLine[] } | undefined> {
    let bytes = await this.readFrom(this.offset - this.seam.length);
    const rewound = !bytes.subarray(0, this.seam.length).equals(this.seam);
    if (rewound) [this.offset, this.seam, bytes] = [0, Buffer.alloc(0), await this.readFrom(0)];
    const anew = this.offset === 0;
    const end = bytes.lastIndexOf('\n') + 1;
    const added = bytes.subarray(this.seam.length, end);
    if (added.length === 0 && !rewound) return undefined;
    this.offset += added.length;
    this.seam = Buffer.from(bytes.subarray(Math.max(end - 512, 0), end));
    return { anew, lines: parseTrace(added.toString()) };
  }

  private async readFrom(position: number): Promise<Buffer> {
    const file = await open(this.path);
    try {
      const length = Math.min(Math.max((await file.stat()).size - position, 0), pieceBytes);
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.alloc(length), position });
      return buffer.subarray(0, bytesRead);
    } finally {
      await file.close();
    }
  }
}

const changedAt = (path: string) =>
  stat(path).then(
    ({ mtimeMs }) => mtimeMs,
    () => 0,
  );

/** Ends only when it is aborted. */
export const followRun = defineJob(
  z.object({ folder: z.string().min(1) }),
  async ({ folder }, context: JobContext<FollowEvent>): Promise<void> => {
    const { model, options } = await readRunConfig(folder);
    context.emit({ type: 'config', config: { model, options } });
    const tail = new TraceTail(join(folder, runFiles.trace));
    let last: TraceLine[] = [];
    let reported = '';
    for (;;) {
      // The lock first: a run writes its last line before it lets go, so one that has ended never looks killed.
      const holder = await lockHolder(folder);
      for (let piece; (piece = await tail.next()); await context.breathe()) {
        if (piece.anew || piece.lines.length > 0) last = piece.lines.slice(-1);
        context.emit({ type: 'lines', ...piece });
      }
      const saves = await Promise.all(
        [runFiles.regularizer, runFiles.preview].map((name) => changedAt(join(folder, name))),
      );
      const state = { status: runStatus(last, holder), holder, savedAt: Math.max(...saves) };
      if (reported !== JSON.stringify(state)) context.emit({ type: 'state', state });
      reported = JSON.stringify(state);
      await setTimeout(pollMilliseconds[holder ? 'training' : 'atRest'], undefined, { signal: context.signal });
    }
  },
);
