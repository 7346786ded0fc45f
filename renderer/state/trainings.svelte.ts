import type { EventOf, Training } from '../../main/protocol.js';
import { call } from './connection.svelte.js';

/** A live copy of the runs that the host is training. */
class Trainings {
  all = $state.raw<readonly Training[]>([]);
  readonly busy = $derived(this.all.some(({ phase }) => phase !== 'over'));

  /** Resolves when the first copy is here. */
  watch(): Promise<void> {
    return new Promise((resolve, reject) => {
      const onEvent = (event: EventOf<'watchTrainings'>) => {
        if (event.type === 'trainings') this.all = event.all;
        resolve();
      };
      call('watchTrainings', {}, { onEvent }).catch(reject);
    });
  }

  /** Takes in a run that has just begun, ahead of the next copy. */
  expect(training: Training): void {
    if (this.of(training.folder)?.phase === 'running') return;
    this.all = [...this.all.filter(({ folder }) => folder !== training.folder), training];
  }

  of(folder: string): Training | undefined {
    return this.all.find((training) => training.folder === folder);
  }
}

export const trainings = new Trainings();
