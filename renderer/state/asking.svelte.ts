import type { Failure } from '../../main/protocol.js';
import { type Question, questionOf } from '../lib/questions.js';
import { changed, type Values } from '../lib/values.js';
import { call } from './connection.svelte.js';
import { Operation } from './operation.svelte.js';

/** These decide which numbers are read at all, so the guesses that came after them no longer hold. */
const basic = ['dataset', 'axes'];

/** The questions that a scan's file left open. They stay on the screen until the user accepts the answers. */
export class Asking {
  questions = $state.raw<readonly Question[]>([]);
  /** For each question that the user has not answered, what was filled in for it. */
  guesses = $state.raw<Partial<Record<string, Values>>>({});
  readonly guessing = new Operation<Values>();
  readonly isOpen = $derived(this.questions.length > 0);

  /** Takes up a question. Resolves to the options that answer it for now, if the data suggest any. */
  async ask(failure: Required<Failure>, scan: string, settings: Values): Promise<Values | undefined> {
    const { option } = failure.question;
    const [question, index] = [questionOf(failure), this.questions.findIndex((asked) => asked.option === option)];
    this.questions = index < 0 ? [...this.questions, question] : this.questions.with(index, question);
    // An answer that did not settle the matter is the user's to change.
    if (settings[option] !== undefined) return undefined;
    const guess = await this.guessing.run((hooks) =>
      call('guessAnswer', { scan, settings, question: failure.question }, hooks),
    );
    if (guess?.[option] === undefined) return undefined;
    this.guesses = { ...this.guesses, [option]: guess };
    return guess;
  }

  /** The settings after the user's own answer to a question. */
  answer({ option }: Question, change: Values, settings: Values): Values {
    const later = this.questions.slice(this.questions.findIndex((asked) => asked.option === option) + 1);
    const stale = basic.includes(option) ? later.flatMap((each) => Object.keys(this.guesses[each.option] ?? {})) : [];
    this.guesses = { ...this.guesses, [option]: undefined };
    const rivals = option !== 'arc' ? [] : change.angles ? ['arc', 'bothEnds'] : change.arc ? ['angles'] : [];
    return changed(settings, {
      ...Object.fromEntries([...stale, ...rivals].map((name) => [name, undefined])),
      ...change,
    });
  }

  close(): void {
    this.guessing.clear();
    [this.questions, this.guesses] = [[], {}];
  }
}
