/** Runs at a glance: a list of them, and the filters and the slice that one has reached. */
import { readdir } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { z } from 'zod';
import { InputError } from '../../core/errors.js';
import { findImages } from '../../images/images.js';
import { isRunFolder, readRunConfig, readRunPreview, readRunRegularizer } from '../../storage/run/run-folder.js';
import type { RunPreview } from '../../storage/run/run-folder.js';
import { compareNames } from '../../formats/files/walk.js';
import { inspect } from '../inspect.js';
import { defineJob } from '../job.js';
import { resolveSimulation } from '../simulation/options.js';
import { originOf } from '../simulation/origin.js';
import { allSlices, pathsOption } from '../simulation/slices.js';
import { filterBanksOf, pictureOf, type Scale, scaleOf, unknownScale } from './pictures.js';

const folderOption = z.object({ folder: z.string().min(1) });

async function runsUnder(folder: string, depth: number): Promise<string[]> {
  if (await isRunFolder(folder)) return [folder];
  if (depth === 0) return [];
  const entries = await readdir(folder, { withFileTypes: true }).catch(() => []);
  const names = entries.filter((entry) => !entry.isFile() && !entry.name.startsWith('.')).map(({ name }) => name);
  return (await Promise.all(names.sort(compareNames).map((name) => runsUnder(join(folder, name), depth - 1)))).flat();
}

/** The run that a folder is, or else those within it, as in a sweep. */
export const findRuns = defineJob(folderOption, async ({ folder }) => {
  const runs = await runsUnder(resolve(folder), 3);
  if (runs.length > 0) return runs;
  throw new InputError(`${folder} holds no run. Choose a folder that training or a sweep has made.`);
});

/** Leaves out whatever is no longer a run that can be read. */
export const summariseRuns = defineJob(z.object({ folders: pathsOption }), async ({ folders }) => {
  const looks = await Promise.allSettled(folders.map((folder) => inspect({ paths: [folder] })));
  return looks.flatMap((look) => (look.status === 'fulfilled' ? look.value.runs : []));
});

/** From the slice's own file, which may have gone since, or lie on another computer. */
async function scaleOfPreview(folder: string, { source }: RunPreview): Promise<Scale> {
  const { options, setup, [source]: records } = await readRunConfig(folder);
  if (setup.scaling === 'measured') return unknownScale;
  const [{ file, frame }] = records;
  const slice = allSlices((await findImages([file])).series).at(frame);
  return slice
    ? scaleOf(originOf([slice.series], resolveSimulation(options, [slice.series])), slice.index)
    : unknownScale;
}

/** Both parts are absent until the run has saved them. */
export const lookAtRun = defineJob(folderOption, async ({ folder }) => {
  const [regularizer, preview] = await Promise.all([readRunRegularizer(folder), readRunPreview(folder)]);
  const scale = preview && (await scaleOfPreview(folder, preview).catch(() => unknownScale));
  return {
    banks: regularizer && filterBanksOf(regularizer),
    gamma: regularizer?.gamma,
    preview: preview && {
      step: preview.step,
      source: preview.source,
      reference: preview.reference,
      image: pictureOf(preview.image, scale),
      truth: pictureOf(preview.truth, scale),
      input: pictureOf(preview.input, scale),
    },
  };
});
