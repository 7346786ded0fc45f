import { InputError } from '../../engine/core/errors.js';
import { type CallEvent, failureOf, type Reply, requestSchema } from '../protocol/messages.js';

/** A job, which checks its own options. */
export type Handler = (
  options: never,
  hooks: { signal: AbortSignal; onEvent(event: { type: string }): void },
) => Promise<unknown>;

export type Handlers = Readonly<Record<string, Handler>>;

/** The answering end of a connection: checks each request, runs its job and sends back what comes of it. */
export class Responder {
  private readonly running = new Map<number, { controller: AbortController; ended: Promise<void> }>();

  constructor(
    private readonly handlers: Handlers,
    private readonly send: (reply: Reply) => void,
  ) {}

  /** Whatever is not a well-formed request is dropped. */
  receive(message: unknown): void {
    const request = requestSchema.safeParse(message).data;
    if (request?.type === 'abort') this.running.get(request.id)?.controller.abort();
    if (request?.type !== 'call' || this.running.has(request.id)) return;
    const controller = new AbortController();
    const ended = this.answer(request.id, request.name, request.options, controller.signal);
    this.running.set(request.id, { controller, ended: ended.finally(() => this.running.delete(request.id)) });
  }

  /** Aborts every job and waits for them to stop. */
  async abortAll(): Promise<void> {
    const jobs = [...this.running.values()];
    for (const { controller } of jobs) controller.abort();
    await Promise.all(jobs.map(({ ended }) => ended));
  }

  private async answer(id: number, name: string, options: object, signal: AbortSignal): Promise<void> {
    try {
      if (!Object.hasOwn(this.handlers, name)) throw new InputError(`There is no job called "${name}".`);
      const onEvent = (event: CallEvent) => this.send({ type: 'event', id, event });
      this.send({ type: 'result', id, result: await this.handlers[name](options as never, { signal, onEvent }) });
    } catch (error) {
      this.send({ type: 'failure', id, failure: failureOf(error) });
    }
  }
}
