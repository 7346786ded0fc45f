/** The jobs that concern the app itself: its settings, its recent runs and the runs that it trains. */
import { resolve } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { z } from 'zod';
import { defineJob, type JobContext } from '../../engine/jobs/job.js';
import { vacantName } from '../../engine/jobs/vacant-name.js';
import { knownScanSchema, type Settings, settingsSchema } from '../protocol/preferences.js';
import { browse } from './browse.js';
import type { Engines } from './engines.js';
import { appPath, type Preferences, runsFolderOf } from './preferences.js';
import type { Training, Trainings } from './trainings.js';

const nothing = z.object({});
const folder = z
  .string()
  .min(1)
  .transform((path) => resolve(path));
/** The engine process checks them against the `train` job's schema. */
const trainOptions = z.record(z.string(), z.unknown());
const runName = z
  .string()
  .trim()
  .regex(/^[^.\\/:*?"<>|][^\\/:*?"<>|]*$/, 'give a name without \\ / : * ? " < > | that does not begin with a dot');

/** A solver reports far more often than an eye can read. */
const reportMilliseconds = 150;

export function hostJobs(
  preferences: Preferences,
  trainings: Trainings,
  engines: Engines,
  onSettings?: (settings: Settings) => void,
) {
  // A run goes on even if the list of recent runs cannot be written.
  const start = (run: string, options: object) =>
    trainings.start(run, options, () => preferences.rememberRun(run, true).catch(() => undefined));

  return {
    browse,

    preferences: defineJob(nothing, async () => {
      const { settings, recentRuns } = await preferences.read();
      onSettings?.(settings);
      await engines.useModelFiles(settings.modelFiles);
      return { settings, recentRuns, runsFolder: runsFolderOf(settings), library: appPath('regularizers') };
    }),
    saveSettings: defineJob(settingsSchema, (settings) => preferences.saveSettings(settings)),
    /** For model files that have been edited. */
    restartEngines: defineJob(nothing, () => engines.restartShared()),
    /** How a scan was last read. No answers make the app forget it. */
    rememberScan: defineJob(knownScanSchema.extend({ path: folder }), (scan) => preferences.rememberScan(scan)),
    recallScan: defineJob(z.object({ path: folder }), async ({ path }) => {
      return (await preferences.read()).scans.find((scan) => scan.path === path)?.answers ?? {};
    }),
    rememberRun: defineJob(z.object({ folder }), (run) => preferences.rememberRun(run.folder)),
    forgetRun: defineJob(z.object({ folder }), (run) => preferences.forgetRun(run.folder)),

    /** Returns at once. `watchTrainings` tells how it fares. */
    startTraining: defineJob(z.object({ name: runName, options: trainOptions }), async ({ name, options }) => {
      const parent = resolve(runsFolderOf((await preferences.read()).settings));
      const starting = trainings.all.filter(({ phase }) => phase !== 'over').map((training) => training.folder);
      const out = await vacantName(parent, name, '', starting);
      return start(out, { ...options, out });
    }),
    resumeTraining: defineJob(z.object({ folder, options: trainOptions }), async (run) =>
      start(run.folder, { ...run.options, resume: run.folder }),
    ),
    /** Both leave a run that can be resumed. The app offers to resume a paused one, and not a stopped one. */
    haltTraining: defineJob(z.object({ folder, how: z.enum(['pause', 'stop']) }), async (run) => {
      await Promise.all([trainings.halt(run.folder), preferences.rememberRun(run.folder, run.how === 'pause')]);
    }),

    watchTrainings: defineJob(nothing, async (_, context: JobContext<{ type: 'trainings'; all: Training[] }>) => {
      let wake = (): void => undefined;
      const stopListening = trainings.onChange(() => wake());
      context.signal?.addEventListener('abort', () => wake());
      while (!context.signal?.aborted) {
        const changed = new Promise<void>((resolve) => (wake = resolve));
        context.emit({ type: 'trainings', all: trainings.all });
        await Promise.all([changed, setTimeout(reportMilliseconds)]);
      }
      stopListening();
    }),
  };
}
