/**
 * Keeps two processes off one run, also across a cluster's shared disk. Each makes a file of its own and then looks for
 * another's, so both may yield but never both go on. A lock whose process has died is ignored at once on the same
 * computer, and elsewhere when its heartbeat stops.
 */
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { codeOf, InputError, TomaidError } from '../../core/errors.js';
import { leaveIfBusy, whenFree } from '../../formats/files/busy-files.js';

const heartbeatMs = 10_000;
const silenceMs = 100_000;
const lockName = /^lock\.(\d+)\.[0-9a-f]+\.(.+)$/;

export interface LockHolder {
  readonly pid: number;
  readonly host: string;
}

function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

async function locksIn(folder: string): Promise<(LockHolder & { path: string; live: boolean })[]> {
  const matches = (await readdir(folder)).flatMap((name) => {
    const match = lockName.exec(name);
    return match ? [{ path: join(folder, name), pid: Number(match[1]), host: match[2] }] : [];
  });
  return Promise.all(
    matches.map(async (lock) => {
      const touched = await stat(lock.path).then(
        ({ mtimeMs }) => mtimeMs,
        () => 0,
      );
      return { ...lock, live: Date.now() - touched < silenceMs && (lock.host !== hostname() || isRunning(lock.pid)) };
    }),
  );
}

export async function lockHolder(folder: string): Promise<LockHolder | undefined> {
  const lock = (await locksIn(folder)).find(({ live }) => live);
  return lock && { pid: lock.pid, host: lock.host };
}

export class RunLock {
  private readonly heartbeat: NodeJS.Timeout;

  private constructor(private readonly path: string) {
    this.heartbeat = setInterval(
      () => void utimes(path, new Date(), new Date()).catch(() => undefined),
      heartbeatMs,
    ).unref();
  }

  static async take(folder: string): Promise<RunLock> {
    for (let triesLeft = 3; ; triesLeft--) {
      const taken = await RunLock.attempt(folder);
      if (taken instanceof RunLock) return taken;
      const elsewhere =
        taken.host === hostname() ? '' : ` If it has died, its lock lapses within ${silenceMs / 1000} seconds.`;
      if (triesLeft === 0) {
        throw new InputError(
          `${folder} is being trained by process ${taken.pid} on ${taken.host}. Stop that first, or wait for it to end.${elsewhere}`,
        );
      }
      await setTimeout(20 + 100 * Math.random());
    }
  }

  /** Waits for its turn, however long that takes. */
  static async takeInTurn(folder: string, signal?: AbortSignal): Promise<RunLock> {
    for (let pauseMs = 50; ; pauseMs = Math.min(2 * pauseMs, 2000)) {
      const taken = await RunLock.attempt(folder);
      if (taken instanceof RunLock) return taken;
      await setTimeout(pauseMs * (0.5 + Math.random()), undefined, { signal });
    }
  }

  private static async attempt(folder: string): Promise<RunLock | LockHolder> {
    const path = join(folder, `lock.${process.pid}.${randomBytes(4).toString('hex')}.${hostname()}`);
    await writeFile(path, '', { flag: 'wx' });
    const others = (await locksIn(folder)).filter((lock) => lock.path !== path);
    const holder = others.find(({ live }) => live);
    if (!holder) {
      await Promise.all(others.map((lock) => rm(lock.path, { force: true }).catch(leaveIfBusy)));
      return new RunLock(path);
    }
    await whenFree(() => rm(path, { force: true }));
    return holder;
  }

  /** A process that was suspended for long may have lost its lock. */
  assertHeld(): void {
    if (!existsSync(this.path))
      throw new TomaidError('Another process has taken over this run, or its folder was moved.');
  }

  async release(): Promise<void> {
    clearInterval(this.heartbeat);
    await whenFree(() => rm(this.path, { force: true }));
  }
}
