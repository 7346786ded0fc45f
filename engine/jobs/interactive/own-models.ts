/** The model files that the user has listed in the app's settings. No other code may run in the app. */
import { z } from 'zod';
import { InputError, messageOf } from '../../core/errors.js';
import { defineJob } from '../job.js';
import { isModelFile, useModelFiles } from '../model-files.js';

export interface ListedModel {
  readonly path: string;
  /** The model's name, or else why the file could not be loaded. */
  readonly name?: string;
  readonly problem?: string;
}

const listed: ListedModel[] = [];

export const listedModels = (): readonly ListedModel[] => listed;

/** The host calls this first in each engine process. A file that fails does not keep the others out. */
export const loadListedModels = defineJob(z.object({ paths: z.array(z.string()) }), async ({ paths }) => {
  for (const path of paths) {
    try {
      const [{ name }] = await useModelFiles([path]);
      const index = listed.findIndex((other) => other.name === name);
      const problem = `${path} has a model of the same name, "${name}", and takes its place. Rename one of them.`;
      if (index >= 0) listed[index] = { path: listed[index].path, problem };
      listed.push({ path, name });
    } catch (error) {
      listed.push({ path, problem: messageOf(error) });
    }
  }
});

/** Guards a job that would run whatever file its option `model` names. */
export function withListedModel<Options extends { model?: string }, Hooks, Result>(
  job: (options: Options, hooks?: Hooks) => Promise<Result>,
): typeof job {
  return async (options, hooks) => {
    const { model } = options;
    if (model !== undefined && isModelFile(model) && !listed.some(({ path }) => path === model))
      throw new InputError(`${model} is not among your model files. Add it in Settings first.`);
    return job(options, hooks);
  };
}
