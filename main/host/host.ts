import type { Reply } from '../protocol/messages.js';
import type { Settings } from '../protocol/preferences.js';
import type { EngineJobs } from './engine-jobs.js';
import { Engines, lanes, type SpawnEngine } from './engines.js';
import { hostJobs } from './host-jobs.js';
import { Preferences } from './preferences.js';
import { type Handler, type Handlers, Responder } from './responder.js';
import { Trainings } from './trainings.js';

/**
 * No page may call these. Training is reached through `startTraining`, so that it does not end with the page that asked
 * for it, and model files are those of the settings.
 */
const hostOnly = ['train', 'loadListedModels'] as const;
export type HostOnly = (typeof hostOnly)[number];

/** What stands behind the page, in Electron's main process or in the server. It computes nothing itself. */
export class Host {
  readonly trainings: Trainings;
  private readonly engines: Engines;
  private readonly handlers: Handlers;

  /** `onSettings` hears the settings whenever a page reads or changes them. */
  constructor(spawn: SpawnEngine, onSettings?: (settings: Settings) => void) {
    this.engines = new Engines(spawn);
    this.trainings = new Trainings(this.engines);
    const forward = (name: keyof EngineJobs): [string, Handler] => [
      name,
      (options, hooks) => this.engines.call(name, options, hooks),
    ];
    const engineJobs = (Object.keys(lanes) as (keyof EngineJobs)[]).filter(
      (name) => !hostOnly.some((own) => own === name),
    );
    this.handlers = {
      ...Object.fromEntries(engineJobs.map(forward)),
      ...hostJobs(new Preferences(), this.trainings, this.engines, onSettings),
    };
  }

  /** The end of one page's connection. `extra` are jobs that only its kind of front end has. */
  connect(send: (reply: Reply) => void, extra: Handlers = {}): Responder {
    return new Responder({ ...this.handlers, ...extra }, send);
  }

  /** Pauses every run, and leaves no process behind. */
  async close(): Promise<void> {
    await this.trainings.haltAll();
    await this.engines.close();
  }
}
