/** Values that the user gives in place of the files' own: `--tags row-pitch=1.09,spot-z=0/-0.66`, and `--water`. */
import { InputError } from '../../core/errors.js';
import type { ScanOptions } from '../scan-options.js';
import type { Field } from './fields.js';

/** How a value is written. In a `pattern`, # stands for a number. */
const forms = {
  number: { pattern: /^#$/, usage: 'NUMBER' },
  pair: { pattern: /^#\/#$/, usage: 'CHANNEL/ROW' },
  /** The value in view 1, and what each view adds to it. */
  progression: { pattern: /^#:#$/, usage: 'FIRST:STEP' },
  /** One value for each focal spot, in turn from view 1. */
  cycle: { pattern: /^#(\/#)*$/, usage: 'FIRST/SECOND' },
  word: { pattern: /^[A-Z]+$/, usage: 'WORD' },
};

const formOf: Partial<Record<Field, keyof typeof forms>> = {
  'matrix rows': 'number',
  'matrix columns': 'number',
  'rescale slope': 'number',
  'rescale intercept': 'number',
  'channel pitch': 'number',
  'row pitch': 'number',
  'detector shape': 'word',
  'detector rows': 'number',
  'detector channels': 'number',
  'focal centre angle': 'progression',
  'focal centre z': 'progression',
  'distance to the axis': 'number',
  'distance to the detector': 'number',
  'central element': 'pair',
  'spot angle': 'cycle',
  'spot z': 'cycle',
  'spot radius': 'cycle',
  'scan type': 'word',
  manufacturer: 'word',
};

const suppliable = Object.keys(formOf) as Field[];
const nameOf = (field: Field): string => field.replaceAll(' ', '-');

/** Such as `central-element=CHANNEL/ROW`. Undefined for a tag that `--tags` cannot give. */
export function usageOf(field: Field): string | undefined {
  const form = formOf[field];
  return form && `${nameOf(field)}=${forms[form].usage}`;
}

function parseEntry(entry: string): [Field, string] {
  const [, name, value = ''] = /^\s*([^=]*?)\s*(?:=\s*(.*?)\s*)?$/s.exec(entry) ?? [];
  const field = suppliable.find((each) => nameOf(each) === name);
  const form = field && formOf[field];
  if (!form) throw new InputError(`--tags: "${name}" is none of ${suppliable.map(nameOf).join(', ')}.`);
  const text = value.toUpperCase();
  if (forms[form].pattern.test(text.replace(/[-+]?(\d+\.?\d*|\.\d+)(E[-+]?\d+)?/g, '#')) && !text.includes('#'))
    return [field, text];
  throw new InputError(`--tags ${entry}: give ${usageOf(field)}.`);
}

export class SuppliedTags {
  private readonly values: Map<Field, string>;

  constructor({ tags, water }: Pick<ScanOptions, 'tags' | 'water'> = {}) {
    this.values = new Map(tags?.split(',').map(parseEntry));
    if (water !== undefined) this.values.set('attenuation of water', String(water));
  }

  text(field: Field): string | undefined {
    return this.values.get(field);
  }

  /** The tag's values in the view whose number `instance` gives. */
  numbers(field: Field, instance: () => number): number[] | undefined {
    const numbers = this.text(field)?.split(/[/:]/).map(Number);
    if (numbers && formOf[field] === 'progression') return [numbers[0] + (instance() - 1) * numbers[1]];
    if (numbers && formOf[field] === 'cycle') return [numbers.at((instance() - 1) % numbers.length) ?? NaN];
    return numbers;
  }
}
