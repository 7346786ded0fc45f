import { type CommonEvent, type Failure, failureOf, type Progress } from '../../main/protocol.js';

export interface OperationHooks {
  signal: AbortSignal;
  onEvent(event: { type: string }): void;
}

/** The state of work that a view waits for. Starting it again abandons the work in hand, and keeps its last result. */
export class Operation<Result> {
  result = $state.raw<Result>();
  failure = $state.raw<Failure>();
  busy = $state(false);
  progress = $state.raw<Progress>();
  warnings = $state.raw<string[]>([]);
  private controller?: AbortController;

  /** Resolves to undefined where the work failed or was abandoned. `delay` lets a stream of edits settle first. */
  async run(work: (hooks: OperationHooks) => Promise<Result>, delay = 0): Promise<Result | undefined> {
    this.cancel();
    const { signal } = (this.controller = new AbortController());
    const warnings: string[] = [];
    const onEvent = (event: { type: string }) => {
      const common = event as CommonEvent;
      if (common.type === 'progress' && !signal.aborted) this.progress = common;
      if (common.type === 'warning') warnings.push(common.message);
    };
    this.busy = true;
    try {
      await new Promise((resolve) => setTimeout(resolve, delay));
      signal.throwIfAborted();
      const result = await work({ signal, onEvent });
      signal.throwIfAborted();
      [this.result, this.failure, this.warnings] = [result, undefined, warnings];
      return result;
    } catch (error) {
      if (!signal.aborted) [this.result, this.failure] = [undefined, failureOf(error)];
      return undefined;
    } finally {
      if (!signal.aborted) [this.busy, this.progress] = [false, undefined];
    }
  }

  cancel(): void {
    this.controller?.abort();
    [this.busy, this.progress] = [false, undefined];
  }

  clear(): void {
    this.cancel();
    [this.result, this.failure, this.warnings] = [undefined, undefined, []];
  }
}
