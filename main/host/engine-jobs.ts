/** The engine's jobs that the app may call. Only an engine process loads this module. */
import { getPriority, setPriority } from 'node:os';
import { doctor, inspect, planTraining, train } from '../../engine/index.js';
import { readAnswers, saveAnswers } from '../../engine/jobs/answers.js';
import { describeExport, saveReconstruction } from '../../engine/jobs/interactive/export.js';
import { followRun } from '../../engine/jobs/interactive/follow-run.js';
import { describeEngine } from '../../engine/jobs/interactive/forms.js';
import { guessAnswer } from '../../engine/jobs/interactive/guess.js';
import * as library from '../../engine/jobs/interactive/library.js';
import * as opening from '../../engine/jobs/interactive/opening.js';
import { loadListedModels, withListedModel } from '../../engine/jobs/interactive/own-models.js';
import { previewSource } from '../../engine/jobs/interactive/preview.js';
import * as slices from '../../engine/jobs/interactive/reconstruct-slices.js';
import * as runs from '../../engine/jobs/interactive/runs.js';
import { repeatJob, repeatReconstruction, repeatRun } from '../../engine/jobs/repeat.js';

/** Enough for the window to get a core at once, and little enough for a run to keep its share of a busy computer. */
const trainingNiceness = 5;

/** A training takes every core, and on the desktop the window needs one too. Its threads inherit the lower priority. */
function trainBehindThePage(...call: Parameters<typeof train>): ReturnType<typeof train> {
  if (process.versions.electron && getPriority() < trainingNiceness) setPriority(trainingNiceness);
  return train(...call);
}

export const engineJobs = {
  describeEngine,
  doctor,
  inspect,
  previewSource,
  guessAnswer,
  loadListedModels,
  planTraining: withListedModel(planTraining),
  train: withListedModel(trainBehindThePage),
  followRun,
  readAnswers,
  saveAnswers,
  repeatJob,
  repeatReconstruction,
  repeatRun,
  describeExport,
  saveReconstruction: withListedModel(saveReconstruction),
  ...library,
  ...opening,
  ...runs,
  ...slices,
};

export type EngineJobs = typeof engineJobs;
