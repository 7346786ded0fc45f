/** The backends' timings on this computer, kept so that `--backend auto` does not take them before every command. */
import { createHash } from 'node:crypto';
import { readFile, rm } from 'node:fs/promises';
import { cpus, hostname } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { describeSetUp } from '../backend/tensorflow/probe.js';
import { version } from '../core/package-root.js';
import { cachePath } from '../core/places.js';
import { writeAtomically } from '../formats/files/atomic-file.js';
import { jsonOrUndefined } from '../formats/files/versioned.js';

/** Seconds for one evaluation. */
const timingsSchema = z.object({ cpu: z.number().positive(), tensorflow: z.number().positive() });

export type Timings = z.infer<typeof timingsSchema>;

/** The nodes of a cluster share a home folder. */
const folder = () => cachePath('timings', hostname());

function pathFor(threads: number): string {
  const conditions = JSON.stringify([version(), cpus().at(0)?.model, threads, describeSetUp()]);
  return join(folder(), `${createHash('sha256').update(conditions).digest('hex').slice(0, 16)}.json`);
}

/** A cache that cannot be read or written costs a timing, and nothing else. */
const ignore = () => undefined;

export async function recallTimings(threads: number): Promise<Timings | undefined> {
  const text = await readFile(pathFor(threads), 'utf8').catch(ignore);
  return timingsSchema.safeParse(jsonOrUndefined(text ?? '')).data;
}

export function rememberTimings(threads: number, timings: Timings): Promise<void> {
  return writeAtomically(pathFor(threads), JSON.stringify(timings), { replace: true }).catch(ignore);
}

export function forgetTimings(): Promise<void> {
  return rm(folder(), { recursive: true, force: true }).catch(ignore);
}
