import { InputError } from '../../engine/core/errors.js';
import type { CommonEvent, TrainEvent } from '../../engine/index.js';
import { type CallEvent, type Failure, failureOf } from '../protocol/messages.js';
import type { Engines } from './engines.js';

/** What only the training process knows. The rest is in the run's folder, whoever writes it. */
export interface Training {
  readonly folder: string;
  readonly phase: 'running' | 'halting' | 'over';
  /** A new run has none until its data is loaded. */
  readonly hasFolder: boolean;
  readonly progress?: Extract<CommonEvent, { type: 'progress' }>;
  readonly activity?: Extract<TrainEvent, { type: 'activity' }>;
  readonly warnings: readonly string[];
  readonly failure?: Failure;
}

/** The runs that this host trains. They belong to no window, so they outlive a reload. */
export class Trainings {
  private readonly states = new Map<string, Training>();
  private readonly running = new Map<string, { controller: AbortController; ended: Promise<void> }>();
  private readonly listeners = new Set<() => void>();

  constructor(private readonly engines: Engines) {}

  get all(): Training[] {
    return [...this.states.values()];
  }

  get busy(): boolean {
    return this.running.size > 0;
  }

  /** Returns the function that stops listening. */
  onChange(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  /** `options` are the `train` job's, for a new run in `folder` or to resume it. `onFolder` must not reject. */
  start(folder: string, options: object, onFolder: () => Promise<void>): Training {
    if (this.running.has(folder)) throw new InputError(`${folder} is already training.`);
    const controller = new AbortController();
    let state: Training = { folder, phase: 'running', hasFolder: 'resume' in options, warnings: [] };
    const update = (change: Partial<Training>) => {
      this.states.set(folder, (state = { ...state, ...change }));
      for (const listener of this.listeners) listener();
    };
    const onEvent = (unknown: CallEvent) => {
      const event = unknown as CommonEvent | TrainEvent;
      if (event.type === 'warning') update({ warnings: [...state.warnings, event.message] });
      else if (event.type === 'progress') update({ progress: event });
      else if (event.type === 'activity') update({ activity: event });
      else if (event.type === 'run') void onFolder().finally(() => update({ hasFolder: true }));
    };
    controller.signal.addEventListener('abort', () => update({ phase: 'halting' }));
    const end = (failure?: Failure) => {
      this.running.delete(folder);
      update({ phase: 'over', progress: undefined, activity: undefined, failure });
    };
    const ended = this.engines.call('train', options, { signal: controller.signal, onEvent }).then(
      () => end(),
      (error: unknown) => end(controller.signal.aborted ? undefined : failureOf(error)),
    );
    this.running.set(folder, { controller, ended });
    update({});
    return state;
  }

  /** Resolves when the run's process is gone, and it can be resumed. */
  async halt(folder: string): Promise<void> {
    const run = this.running.get(folder);
    run?.controller.abort();
    await run?.ended;
  }

  async haltAll(): Promise<void> {
    await Promise.all([...this.running.keys()].map((folder) => this.halt(folder)));
  }
}
