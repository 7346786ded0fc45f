/** The engine's jobs that the app may call. Only an engine process loads this module. */
import { doctor, inspect, planTraining, train } from '../../engine/index.js';
import { followRun } from '../../engine/jobs/interactive/follow-run.js';
import { describeEngine } from '../../engine/jobs/interactive/forms.js';
import * as library from '../../engine/jobs/interactive/library.js';
import * as opening from '../../engine/jobs/interactive/opening.js';
import { previewSource } from '../../engine/jobs/interactive/preview.js';
import * as slices from '../../engine/jobs/interactive/reconstruct-slices.js';
import * as runs from '../../engine/jobs/interactive/runs.js';

export const engineJobs = {
  describeEngine,
  doctor,
  inspect,
  previewSource,
  planTraining,
  train,
  followRun,
  ...library,
  ...opening,
  ...runs,
  ...slices,
};

export type EngineJobs = typeof engineJobs;
