import type { EventOf, RunState, TraceLine } from '../../main/protocol.js';
import { baseName } from '../lib/format.js';
import { only, type Values } from '../lib/values.js';
import { app } from './app.svelte.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';
import { trainings } from './trainings.svelte.js';

export type Status = RunState['status'] | 'loading' | 'preparing' | 'halting' | 'paused';

export const statuses: Record<Status, { label: string; tone: '' | 'accent' | 'good' | 'caution' | 'bad' }> = {
  loading: { label: 'Loading', tone: '' },
  preparing: { label: 'Preparing', tone: 'accent' },
  running: { label: 'Training', tone: 'accent' },
  halting: { label: 'Stopping', tone: 'caution' },
  paused: { label: 'Paused', tone: 'caution' },
  stopped: { label: 'Stopped', tone: '' },
  interrupted: { label: 'Interrupted', tone: 'caution' },
  failed: { label: 'Failed', tone: 'bad' },
  finished: { label: 'Finished', tone: 'good' },
};

/** What the folder says, refined by what the app knows of its own runs. */
export function statusOf(folder: string, stored?: RunState['status']): Status {
  const training = trainings.of(folder);
  if (training?.phase === 'halting') return 'halting';
  if (training?.phase === 'running') return stored === 'running' ? stored : 'preparing';
  if (training?.failure && !training.hasFolder) return 'failed';
  // A run that was too slow to halt was killed, and its folder cannot tell that from a crash.
  const halted = stored === 'stopped' || (stored === 'interrupted' && training && !training.failure);
  if (!halted) return stored ?? 'loading';
  return app.preferences.recentRuns.some((run) => run.folder === folder && run.unfinished) ? 'paused' : 'stopped';
}

/** Charts are redrawn at most this often, however fast the lines come. */
const gatherMilliseconds = 100;

/** A run's folder as it is being written. */
export class FollowedRun {
  readonly name: string;
  readonly following = new Operation<undefined>();
  config = $state.raw<Extract<EventOf<'followRun'>, { type: 'config' }>['config']>();
  lines = $state.raw<readonly TraceLine[]>([]);
  state = $state.raw<RunState>();
  private gathered?: TraceLine[];
  private ownPid?: number;

  constructor(
    readonly folder: string,
    readonly colour: number,
  ) {
    this.name = baseName(folder);
  }

  get training() {
    return trainings.of(this.folder);
  }

  get status(): Status {
    // The folder is polled, so for a moment it still shows the lock of a process that has just ended.
    if (!this.isOurs && this.ownPid && this.state?.holder?.pid === this.ownPid) return 'halting';
    return statusOf(this.folder, this.state?.status);
  }

  /** Whether this app, and not another process, is training it. */
  get isOurs(): boolean {
    return this.training !== undefined && this.training.phase !== 'over';
  }

  get canResume(): boolean {
    return this.state !== undefined && ['paused', 'stopped', 'interrupted', 'failed'].includes(this.status);
  }

  /** Whether it learns against true images, and not against views that it leaves out. */
  get hasTruth(): boolean {
    return this.config?.options.target !== 'views';
  }

  /** The share by which the model that it keeps lowers the misfit. It is 0 while that model is its start. */
  get validationGain(): number | undefined {
    const predictions = this.hasTruth ? [] : this.lines.filter((line) => line.type === 'prediction');
    return predictions.length > 0 ? (predictions.findLast(({ kept }) => kept)?.gain ?? 0) : undefined;
  }

  /** The options of its simulated scan. */
  get simulation(): Values {
    return only(this.config?.options ?? {}, app.engine.forms.simulation);
  }

  last<Type extends TraceLine['type']>(...types: Type[]): Extract<TraceLine, { type: Type }> | undefined {
    return this.lines.findLast((line): line is Extract<TraceLine, { type: Type }> => types.includes(line.type as Type));
  }

  /** Where the engine process that reads the folder is killed, another takes over. */
  follow(): void {
    this.following.failure = undefined;
    const before = this.state;
    void this.following
      .run(async ({ signal }) => {
        await call('followRun', { folder: this.folder }, { signal, onEvent: (event) => this.receive(event) });
        return undefined;
      })
      .then(() => this.following.failure?.name === 'EngineExit' && this.state !== before && this.follow());
  }

  private receive(event: EventOf<'followRun'>): void {
    if (event.type === 'config') this.config = event.config;
    if (event.type === 'lines') {
      if (!this.gathered) setTimeout(() => this.publish(), gatherMilliseconds);
      this.gathered = (event.anew ? [] : (this.gathered ?? this.lines)).concat(event.lines);
    }
    if (event.type === 'state') {
      this.publish();
      if (this.isOurs) this.ownPid = event.state.holder?.pid;
      this.state = event.state;
    }
  }

  private publish(): void {
    this.lines = this.gathered ?? this.lines;
    this.gathered = undefined;
  }
}
