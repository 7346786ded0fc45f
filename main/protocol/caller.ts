import { CallError, type CallEvent, type CallHooks, type Failure, replySchema, type Request } from './messages.js';

interface PendingCall {
  onEvent(event: CallEvent): void;
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** The asking end of a connection: turns calls into requests, and replies into promises and events. */
export class Caller {
  private readonly pending = new Map<number, PendingCall>();
  // A reloaded window must not mistake the last replies to its predecessor for its own.
  private nextId = Date.now() * 1000;
  private closedBy?: Failure;

  constructor(private readonly send: (request: Request) => void) {}

  /** An aborted call settles when the other end has stopped, so that its files are closed by then. */
  async call(name: string, options: object, { signal, onEvent }: CallHooks = {}): Promise<unknown> {
    signal?.throwIfAborted();
    if (this.closedBy) throw new CallError(this.closedBy);
    const id = this.nextId++;
    const abort = () => this.send({ type: 'abort', id });
    signal?.addEventListener('abort', abort);
    try {
      return await new Promise((resolve, reject) => {
        this.pending.set(id, { resolve, reject, onEvent: (event) => onEvent?.(event) });
        this.send({ type: 'call', id, name, options: { ...options } });
      });
    } finally {
      this.pending.delete(id);
      signal?.removeEventListener('abort', abort);
    }
  }

  receive(message: unknown): void {
    const reply = replySchema.safeParse(message).data;
    const call = reply && this.pending.get(reply.id);
    if (!call) return;
    if (reply.type === 'event') call.onEvent(reply.event);
    else if (reply.type === 'result') call.resolve(reply.result);
    else call.reject(new CallError(reply.failure));
  }

  /** The other end is gone: every call, open or later, fails in this way. */
  close(failure: Failure): void {
    this.closedBy ??= failure;
    for (const call of this.pending.values()) call.reject(new CallError(this.closedBy));
  }
}
