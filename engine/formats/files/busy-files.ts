/** Windows, and its shares on any system, refuse to replace or delete a file while another program has it open. */
import { setTimeout } from 'node:timers/promises';
import { codeOf } from '../../core/errors.js';

/** The app reads a run's files for moments. A virus scanner or a backup may hold a large one for seconds. */
const patienceMs = 20_000;

export function isBusy(error: unknown): boolean {
  return ['EPERM', 'EACCES', 'EBUSY'].includes(codeOf(error) ?? '');
}

/** Tries `change` until its file is free, and throws its last error if that takes too long. */
export async function whenFree(change: () => Promise<void>): Promise<void> {
  for (let waitedMs = 0, pauseMs = 5; ; waitedMs += pauseMs, pauseMs = Math.min(2 * pauseMs, 200)) {
    try {
      return await change();
    } catch (error) {
      if (!isBusy(error) || waitedMs >= patienceMs) throw error;
      await setTimeout(pauseMs);
    }
  }
}

/** For `.catch` on the removal of a leftover, which a later sweep will find again. */
export function leaveIfBusy(error: unknown): void {
  if (!isBusy(error)) throw error;
}
