/**
 * Everything that the page may know of the rest. Messages are in protocol/messages.ts. A call names a job, and its
 * options, events and result are that job's own, so the page, the server and the command line share one schema.
 */
import type { CommonEvent, JobHooks } from '../engine/jobs/job.js';
import type { desktopJobs } from './desktop/dialogs.js';
import type { EngineJobs } from './host/engine-jobs.js';
import type { HostOnly } from './host/host.js';
import type { hostJobs } from './host/host-jobs.js';

export * from '../engine/reports/csv.js';
export * from './protocol/caller.js';
export * from './protocol/commands.js';
export * from './protocol/messages.js';
export * from './protocol/preferences.js';

export type { CommonEvent };
export type { Subject } from '../engine/storage/regularizer-file.js';
export type { TraceLine } from '../engine/storage/run/trace.js';
export type { RunSummary, SeriesSummary } from '../engine/jobs/inspect.js';
export type { RunState } from '../engine/jobs/interactive/follow-run.js';
export type { Field } from '../engine/jobs/interactive/forms.js';
export type { LibraryEntry } from '../engine/jobs/interactive/library.js';
export type { FilterBank, Picture } from '../engine/jobs/interactive/pictures.js';
export type { Preview } from '../engine/jobs/interactive/preview.js';

export type { MethodSummary } from '../engine/jobs/reconstruction/method.js';
export type { Quality } from '../engine/operators/metrics.js';
export type { Training } from './host/trainings.js';

export type Progress = Extract<CommonEvent, { type: 'progress' }>;

type Jobs = Omit<EngineJobs, HostOnly> & ReturnType<typeof hostJobs> & ReturnType<typeof desktopJobs>;

export type JobName = keyof Jobs;
export type OptionsOf<Name extends JobName> = Parameters<Jobs[Name]>[0];
export type ResultOf<Name extends JobName> = Awaited<ReturnType<Jobs[Name]>>;
export type EventOf<Name extends JobName> = Parameters<Jobs[Name]>[1] extends JobHooks<infer Event> | undefined
  ? CommonEvent | Event
  : never;
