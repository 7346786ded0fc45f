/** The questions that a scan's file may leave open, in plain words. Any other is asked in the engine's. */
import type { Failure } from '../../main/protocol.js';
import { capitalised } from './format.js';
import { choiceName, explain, labelOf } from './labels.js';

export interface Question {
  readonly option: string;
  readonly title: string;
  /** How to tell the right answer. */
  readonly hint: string;
  readonly choices: readonly { value: string | number; label: string }[];
  /** Options with a field of their own under the choices. */
  readonly fields: readonly string[];
}

function axesLabel(order: string): string {
  const axes = order.split(',');
  if (axes.length === 2) return `Each ${axes[0] === 'view' ? 'row' : 'column'} is one view`;
  const kinds: Partial<Record<string, string>> = { view: 'projections', slice: 'sinograms', bin: 'detector columns' };
  return `A stack of ${kinds[axes[0]]}, with a ${axes[1]} in each row`;
}

const valueLabels: Partial<Record<string, string>> = {
  intensities: 'Raw intensities: air is brightest',
  'line-integrals': 'Line integrals: air is near 0',
};

export function questionOf({ message, question }: Required<Failure>): Question {
  const { option } = question;
  const labelled = (label: (choice: string) => string | undefined) =>
    question.choices?.map((value) => ({ value, label: label(value) ?? value })) ?? [];
  switch (option) {
    case 'axes':
      return {
        option,
        title: 'Which way do the views run?',
        hint: 'With the right answer, the waves of the sinogram run from top to bottom.',
        choices: labelled(axesLabel),
        fields: [],
      };
    case 'arc':
      return {
        option,
        title: 'How far did the object turn?',
        hint: 'With the right answer, the edges in FBP are single and closed.',
        choices: [
          { value: 180, label: 'Half a turn, 180°' },
          { value: 360, label: 'A full turn, 360°' },
        ],
        fields: ['angles', 'arc', 'bothEnds'],
      };
    case 'values':
      return {
        option,
        title: 'What do the numbers mean?',
        hint: 'With the right answer, the object is bright and the air is dark.',
        choices: labelled((value) => valueLabels[value]),
        fields: [],
      };
    default:
      return {
        option,
        title: labelOf(option),
        hint: explain({ message }),
        choices: labelled((value) =>
          option === 'dataset' || option === 'angles' ? value : capitalised(choiceName(value)),
        ),
        fields: question.choices ? [] : [option],
      };
  }
}
