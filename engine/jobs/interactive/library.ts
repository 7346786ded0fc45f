/** The regularizers to choose from: the built-in ones, those in the user's own folder, and each run's best. */
import { readdir, rm } from 'node:fs/promises';
import { basename, extname, join } from 'node:path';
import { z } from 'zod';
import { messageOf } from '../../core/errors.js';
import { type Regularizer, type Subject, writeRegularizer } from '../../storage/regularizer-file.js';
import { compareNames } from '../../formats/files/walk.js';
import { findMethod, methodOf } from '../../methods/methods.js';
import { builtInRegularizers, loadRegularizer } from '../catalogue.js';
import { defineJob } from '../job.js';
import { isOnlyFor } from '../reconstruction/subject.js';
import { pathsOption } from '../simulation/slices.js';
import { vacantName } from '../vacant-name.js';
import { type FilterBank, filterBanksOf } from './pictures.js';

const extension = '.safetensors';
const path = z.string().min(1);
const library = path.describe("The folder of the user's own regularizers.");
const regularizer = path.describe("A built-in regularizer, a .safetensors file, or a run's folder.");

export interface LibraryEntry {
  /** What `--regularizer` takes. */
  readonly id: string;
  readonly name: string;
  readonly origin: 'built-in' | 'own' | 'run';
  /** Absent where the file cannot be read, for the reason in `problem`. */
  readonly details?: Omit<Regularizer, 'parameters'> & {
    readonly banks: FilterBank[];
    /** The subject of a network, which it would draw into any other. */
    readonly onlyFor?: Subject;
    /** Whether a training on left-out views can start from it. */
    readonly learnsFromViews: boolean;
  };
  readonly problem?: string;
}

/** A user's regularizer is listed even without its model's file, and then nothing is known of its uses. */
function usesOf(regularizer: Regularizer): { onlyFor?: Subject; learnsFromViews: boolean } {
  if (!findMethod(regularizer.model)) return { learnsFromViews: false };
  const { training, model } = methodOf(regularizer);
  const isSmooth = Boolean(model?.penalty(regularizer).smooth);
  return { onlyFor: isOnlyFor(regularizer), learnsFromViews: training === 'bilevel' && isSmooth };
}

async function entryOf(id: string, origin: LibraryEntry['origin']): Promise<LibraryEntry> {
  const name = basename(id, extension);
  try {
    const loaded = await loadRegularizer(id);
    const { model, gamma, w, subject, setup, outcome } = loaded;
    const found = { banks: filterBanksOf(loaded), ...usesOf(loaded) };
    return { id, name, origin, details: { model, gamma, w, subject, setup, outcome, ...found } };
  } catch (error) {
    return { id, name, origin, problem: messageOf(error) };
  }
}

export const listRegularizers = defineJob(z.object({ library, runs: pathsOption }), async (given) => {
  const files = (await readdir(given.library).catch(() => [])).filter((file) => extname(file) === extension);
  const entries = await Promise.all([
    ...builtInRegularizers().map(({ name }) => entryOf(name, 'built-in')),
    ...files.sort(compareNames).map((file) => entryOf(join(given.library, file), 'own')),
    ...given.runs.map((run) => entryOf(run, 'run')),
  ]);
  return entries.filter(({ origin, details }) => details ?? origin !== 'run');
});

/** Copies a regularizer into the user's folder, and returns its id there. */
export const importRegularizer = defineJob(z.object({ library, regularizer }), async (given) => {
  const loaded = await loadRegularizer(given.regularizer);
  const out = await vacantName(given.library, basename(given.regularizer, extension), extension);
  await writeRegularizer(out, loaded);
  return out;
});

export const exportRegularizer = defineJob(z.object({ regularizer, out: path }), async (given) => {
  const out = given.out.toLowerCase().endsWith(extension) ? given.out : given.out + extension;
  await writeRegularizer(out, await loadRegularizer(given.regularizer));
  return out;
});

/** Deletes one file of the user's folder. */
export const removeRegularizer = defineJob(z.object({ library, name: path }), (given) =>
  rm(join(given.library, basename(given.name) + extension)),
);
