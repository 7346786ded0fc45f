/** What crosses a process boundary. The window talks to the host, and the host to an engine process, in the same words. */
import { z } from 'zod';

// The window's content security policy forbids the `new Function` with which zod would otherwise compile schemas.
z.config({ jitless: true });

const id = z.int().nonnegative();

/** `options` is checked a second time, against the schema of the job that `name` stands for. */
export const requestSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('call'), id, name: z.string().max(64), options: z.record(z.string(), z.unknown()) }),
  z.strictObject({ type: z.literal('abort'), id }),
]);

const failureSchema = z.object({
  /** The error's class, such as `InputError` or `AbortError`. */
  name: z.string(),
  message: z.string(),
  /** Present where one more option would settle the matter. */
  question: z.object({ option: z.string(), choices: z.array(z.string()).readonly().optional() }).optional(),
});

/** A call is answered by any number of events, then by one result or one failure. */
export const replySchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('event'), id, event: z.looseObject({ type: z.string() }) }),
  z.strictObject({ type: z.literal('result'), id, result: z.unknown().optional() }),
  z.strictObject({ type: z.literal('failure'), id, failure: failureSchema }),
]);

export type Request = z.infer<typeof requestSchema>;
export type Reply = z.infer<typeof replySchema>;
export type Failure = z.infer<typeof failureSchema>;
export type CallEvent = Extract<Reply, { type: 'event' }>['event'];

export interface CallHooks<Event = CallEvent> {
  signal?: AbortSignal;
  onEvent?(event: Event): void;
}

/** A failure as an exception, on the side that made the call. */
export class CallError extends Error {
  readonly question: Failure['question'];

  constructor({ name, message, question }: Failure) {
    super(message);
    this.name = name;
    this.question = question;
  }
}

/** The part of an error that is for users. The stack stays behind. */
export function failureOf(error: unknown): Failure {
  if (!(error instanceof Error)) return { name: 'Error', message: String(error) };
  const question = failureSchema.shape.question.safeParse('question' in error ? error.question : undefined).data;
  return { name: error.name, message: error.message, question };
}
