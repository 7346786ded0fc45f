/** Keeps the open source and its fitted regularizers from one call to the next, so that the next slice comes at once. */
import { Scope } from '../../backend/scope.js';
import { assertFits, type ComputeOptions, openBackend } from '../backends.js';
import type { JobContext } from '../job.js';
import { scanToFit } from '../reconstruction/reconstruct.js';
import {
  type MethodHooks,
  type MethodOptions,
  prepareMethod,
  type PreparedMethod,
  regularizerNamed,
} from '../reconstruction/method.js';
import { reconstructionBytes } from '../reconstruction/extent.js';
import { openSource, type Source, type SourceOptions } from './source.js';

type Context = JobContext<never>;

/** The job whose turn it is. What was prepared for an earlier job reports to this one, and is aborted with it. */
let current: Context;
const relay = {
  get signal() {
    return current.signal;
  },
  progress: (task: string, done: number, total: number) => current.progress(task, done, total),
  note: (message: string) => current.note(message),
  warn: (message: string) => current.warn(message),
  breathe: () => current.breathe(),
};

interface Said {
  readonly notes: string[];
  readonly warnings: string[];
}

/** A source or a method says a thing once, and outlasts the job that hears it. This also keeps it for later jobs. */
function keeping({ notes, warnings }: Said): typeof relay {
  const both = (kept: string[], pass: (message: string) => void) => (message: string) => {
    kept.push(message);
    pass(message);
  };
  return Object.assign(Object.create(relay) as typeof relay, {
    note: both(notes, relay.note),
    warn: both(warnings, relay.warn),
  });
}

class Workspace {
  private readonly methods = new Map<string, { key: string; scope: Scope; method: PreparedMethod; said: Said }>();

  constructor(
    readonly key: string,
    readonly scope: Scope,
    readonly source: Source,
    /** What came to light in the slices that have been read since the source was opened. */
    readonly said: Said,
  ) {}

  async method(name: string, options: MethodOptions, fitting?: MethodHooks): Promise<PreparedMethod> {
    // A run's best model changes while it trains.
    const key = JSON.stringify([options, (await regularizerNamed(name))?.outcome]);
    const known = this.methods.get(name);
    if (known?.key === key) {
      for (const warning of known.said.warnings) relay.warn(warning);
      return known.method;
    }
    known?.scope.dispose();
    this.methods.delete(name);
    const scope = new Scope(this.scope.backend);
    try {
      const said = { notes: [], warnings: [] };
      const method = await prepareMethod(scope, name, scanToFit(this.source.scan), options, keeping(said), fitting);
      this.methods.set(name, { key, scope, method, said });
      return method;
    } catch (error) {
      scope.dispose();
      throw error;
    }
  }

  dispose(): void {
    for (const { scope } of this.methods.values()) scope.dispose();
    this.scope.dispose();
  }
}

let open: Workspace | undefined;
let lastTurn: Promise<unknown> = Promise.resolve();

async function workspaceFor({ source, settings, revision, backend, threads }: SourceOptions & ComputeOptions) {
  const key = JSON.stringify([source, settings, revision, backend, threads]);
  if (open?.key === key) return open;
  open?.dispose();
  open = undefined;
  const scope = await openBackend({ backend, threads });
  try {
    const said = { notes: [], warnings: [] };
    const opened = await openSource(scope, { source, settings, revision }, keeping(said));
    assertFits(reconstructionBytes(opened.scan), 'Give a smaller --size, or fewer views.');
    return (open = new Workspace(key, scope, opened, said));
  } catch (error) {
    scope.dispose();
    throw error;
  }
}

/** Jobs take turns, so that none finds its workspace closed by another. */
export function inWorkspace<Result>(
  options: SourceOptions & ComputeOptions,
  context: Context,
  work: (workspace: Workspace) => Promise<Result>,
): Promise<Result> {
  const turn = lastTurn.then(async () => {
    await (current = context).breathe();
    return work(await workspaceFor(options));
  });
  lastTurn = turn.catch(() => undefined);
  return turn;
}
