/** What the name of an array, or the heading of a column, says of angles. */
import { wordsOf } from './frame-keys.js';

export type AngleUnit = 'degrees' | 'radians';

const SUBJECT = '(angles?|angs?|thetas?)';
const UNIT = '(deg(s|rees?)?|rad(s|ians?)?)';
const QUALIFIER = '(rot|rotation|proj|projections?|views?|scan|tomo|sample|in|all|list|array|vec|vector|values)';

/** The unit that a heading, an attribute or a name such as `theta_deg` or `anglesRad` states. */
export function unitNamedIn(text: string): AngleUnit | undefined {
  const units = wordsOf(text).flatMap((word) => new RegExp(`^${SUBJECT}?${UNIT}$`).exec(word)?.[2] ?? []);
  const degrees = /°(?! ?[CF]\b)/.test(text) || units.some((unit) => unit.startsWith('deg'));
  const radians = units.some((unit) => unit.startsWith('rad'));
  if (degrees === radians) return undefined;
  return degrees ? 'degrees' : 'radians';
}

/** Whether the text is a unit of angles and no more. */
export const isUnit = (text: string): boolean => new RegExp(`^[[(]?(°|${UNIT})[\\])]?$`, 'i').test(text);

/** The items that pass the first test that any of them passes. */
function best<T>(items: readonly T[], tests: readonly ((item: T) => boolean)[]): T[] {
  return tests.map((test) => items.filter(test)).find((found) => found.length > 0) ?? [];
}

/** `theta` goes before `rotation_angle`, and `theta_white`, which is of the flats, is never taken. */
export function namesOfAngles(names: readonly string[]): string[] {
  const matches = (pattern: string) => (name: string) =>
    new RegExp(`^${pattern}$`, 'i').test((name.split('/').at(-1) ?? '').replace(/[_ -]/g, ''));
  return best(names, [
    matches('(angles?|thetas?)((deg|rad)[a-z]*)?'),
    matches(`${QUALIFIER}*${SUBJECT}${QUALIFIER}*${UNIT}?`),
  ]);
}

/** The columns whose headings suggest angles most strongly. */
export function headingsOfAngles(headings: readonly string[]): number[] {
  const has = (pattern: RegExp) => (column: number) => wordsOf(headings[column]).some((word) => pattern.test(word));
  const isCounter = has(/^(index|idx|no|nr|num|number|id|step|error|speed|time)$/);
  const columns = headings.map((_, column) => column).filter((column) => !isCounter(column));
  return best(columns, [
    (column) => namesOfAngles([headings[column].replace(/[^a-z]/gi, '')]).length > 0 || headings[column] === 'θ',
    has(/angle|theta|^winkel$/),
    has(/^(rot|rotation|omega|phi)$/),
    (column) => unitNamedIn(headings[column].replace(/°\s*[CF]\b|deg\s*C\b/, '')) !== undefined,
  ]);
}
