import { isDeepStrictEqual } from 'node:util';
import { Caller } from '../protocol/caller.js';
import type { CallHooks, Request } from '../protocol/messages.js';
import type { EngineJobs } from './engine-jobs.js';

export interface EngineProcess {
  send(request: Request): void;
  /** At once, whatever it is computing. */
  kill(): void;
}

/** What a process sends in place of any reply when its modules do not load. */
export interface StartFailure {
  readonly couldNotStart: string;
}

const isStartFailure = (message: unknown): message is StartFailure =>
  typeof message === 'object' && message !== null && 'couldNotStart' in message;

/** Starts main/host/engine-process.ts. `label` names it in task managers. */
export type SpawnEngine = (
  label: string,
  listeners: { onMessage(message: unknown): void; onExit(): void },
) => EngineProcess;

/**
 * Where each job runs. A job holds its process while it computes, so reading, previews and comparisons have one each,
 * which stays, with its caches. A job that is long or loads much runs `alone`, in a process that ends with it.
 */
export const lanes = {
  describeEngine: 'reading',
  loadListedModels: 'reading',
  identifyPaths: 'reading',
  inspect: 'reading',
  findRuns: 'reading',
  summariseRuns: 'reading',
  followRun: 'reading',
  lookAtRun: 'reading',
  listRegularizers: 'reading',
  importRegularizer: 'reading',
  exportRegularizer: 'reading',
  removeRegularizer: 'reading',
  prepareDemo: 'reading',
  readAnswers: 'reading',
  saveAnswers: 'reading',
  repeatJob: 'reading',
  repeatReconstruction: 'reading',
  repeatRun: 'reading',
  describeExport: 'preview',
  previewSource: 'preview',
  guessAnswer: 'preview',
  planTraining: 'preview',
  reconstructSlices: 'comparison',
  train: 'alone',
  saveReconstruction: 'alone',
  doctor: 'alone',
} as const satisfies Record<keyof EngineJobs, 'reading' | 'preview' | 'comparison' | 'alone'>;

/** How long an aborted job may take to stop by itself. Checkpoints are atomic, so training loses nothing by a kill. */
const patience = (name: keyof EngineJobs) => (name === 'train' ? 1200 : 10_000);

const crash = {
  name: 'EngineExit',
  message: 'The engine stopped unexpectedly. It may have run out of memory, or been ended from outside.',
};

interface Engine {
  readonly caller: Pick<Caller, 'call'>;
  readonly exited: Promise<void>;
  kill(): void;
}

/** The engine processes of one host. Each is started when first needed, and again if it dies. */
export class Engines {
  private readonly shared = new Map<string, Engine>();
  private readonly alive = new Set<Engine>();
  private modelFiles: readonly string[] = [];

  constructor(private readonly spawn: SpawnEngine) {}

  async call(name: keyof EngineJobs, options: object, hooks: CallHooks = {}): Promise<unknown> {
    const lane = lanes[name];
    if (lane === 'alone') return this.callAlone(name, options, hooks);
    const called = this.engineOf(lane).caller.call(name, options, hooks);
    // A comparison follows a preview, and its process takes a second to start.
    if (name === 'previewSource') this.engineOf(lanes.reconstructSlices);
    return called;
  }

  /** Each process runs these files first. A module cannot be unloaded, so another list takes new processes. */
  async useModelFiles(paths: readonly string[]): Promise<void> {
    if (isDeepStrictEqual(paths, this.modelFiles)) return;
    this.modelFiles = paths;
    await this.restartShared();
  }

  /** Trainings and exports go on. */
  async restartShared(): Promise<void> {
    const engines = [...this.shared.values()];
    for (const engine of engines) engine.kill();
    await Promise.all(engines.map(({ exited }) => exited));
  }

  async close(): Promise<void> {
    const engines = [...this.alive];
    for (const engine of engines) engine.kill();
    await Promise.all(engines.map(({ exited }) => exited));
  }

  private engineOf(lane: string): Engine {
    let engine = this.shared.get(lane);
    if (!engine) {
      this.shared.set(lane, (engine = this.start(lane)));
      void engine.exited.then(() => this.shared.delete(lane));
    }
    return engine;
  }

  private async callAlone(name: keyof EngineJobs, options: object, hooks: CallHooks): Promise<unknown> {
    const engine = this.start(name);
    let deadline: NodeJS.Timeout | undefined;
    const setDeadline = () => (deadline = setTimeout(engine.kill, patience(name)));
    hooks.signal?.addEventListener('abort', setDeadline);
    try {
      return await engine.caller.call(name, options, hooks);
    } catch (error) {
      hooks.signal?.throwIfAborted();
      throw error;
    } finally {
      hooks.signal?.removeEventListener('abort', setDeadline);
      clearTimeout(deadline);
      engine.kill();
      await engine.exited;
    }
  }

  private start(label: string): Engine {
    const caller = new Caller((request) => child.send(request));
    let onExit = (): void => undefined;
    const exited = new Promise<void>((resolve) => (onExit = resolve)).then(() => {
      this.alive.delete(engine);
      caller.close(crash);
    });
    const onMessage = (message: unknown) => {
      if (!isStartFailure(message)) return caller.receive(message);
      caller.close({
        ...crash,
        message: `The engine could not start (${message.couldNotStart}). Install Tomaid again.`,
      });
      child.kill();
    };
    const child = this.spawn(label, { onMessage, onExit });
    const paths = this.modelFiles;
    const loaded = paths.length > 0 ? caller.call('loadListedModels', { paths }) : undefined;
    // Calls report its failure. A process that was started early may end before it has had one.
    loaded?.catch(() => undefined);
    const call: Caller['call'] = (...request) => loaded?.then(() => caller.call(...request)) ?? caller.call(...request);
    const engine = { caller: { call }, exited, kill: () => child.kill() };
    this.alive.add(engine);
    return engine;
  }
}
