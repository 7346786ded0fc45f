/** Angles as people, scripts and spreadsheets write them: one column or one row of numbers, perhaps under a heading. */
import { InputError } from '../../core/errors.js';

export type AngleUnit = 'degrees' | 'radians';

export interface AngleList {
  readonly values: readonly number[];
  /** Only where the source states it. */
  readonly unit?: AngleUnit;
}

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** A first angle that is missing must not pass for a heading. */
const isValue = (cell: string): boolean => NUMBER.test(cell) || /^[+-]?(nan|inf|infinity|n\/?a)$/i.test(cell);

/** The unit that a heading, an attribute or a name such as `theta_deg` states. */
export function unitNamedIn(text: string): AngleUnit | undefined {
  const degrees = /°|(?<![a-z])deg(s|rees?)?(?![a-z])/i.test(text);
  const radians = /(?<![a-z])rad(s|ians?)?(?![a-z])/i.test(text);
  if (degrees === radians) return undefined;
  return degrees ? 'degrees' : 'radians';
}

function decode(bytes: Uint8Array): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) {
    return new TextDecoder('utf-16le').decode(bytes);
  }
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || bytes[0] === 0) return new TextDecoder('utf-16be').decode(bytes);
  // Only headings and the degree sign can be other than ASCII, so any single-byte code page reads the same.
  const text = new TextDecoder().decode(bytes);
  return text.includes('\ufffd') ? Buffer.from(bytes).toString('latin1') : text;
}

function cellsOf(line: string, decimalComma: boolean): string[] {
  const plain = line.replace(/#.*/, '').replaceAll('\u2212', '-');
  return (decimalComma ? plain.replace(/(?<=\d),(?=\d)/g, '.') : plain).split(/[\s,;"'°[\]]+/).filter(Boolean);
}

export function parseAngleList(path: string, bytes: Uint8Array): AngleList {
  const text = decode(bytes).normalize('NFKC').replaceAll('\x1a', '');
  const lines = text.split(/\r\n|[\r\n]/).map((content, index) => ({ content, number: index + 1 }));
  const filled = lines.filter(({ content }) => cellsOf(content, false).length > 0);
  const first = filled.findIndex(({ content }) => cellsOf(content, false).every(isValue));
  if (first < 0) throw new InputError(`${path} has no line of numbers alone. List just the angles, one on each line.`);
  const body = filled.slice(first);

  // "0,5" is one angle where the list is a column, or a row with semicolons; a lone row "0,5,10" has three.
  const numbers = body.map(({ content }) => content.replace(/#.*/, '')).join('\n');
  const decimalComma = !/\.|\d,\d+,\d/.test(numbers) && (body.length > 1 || numbers.includes(';'));
  const rows = body.map(({ content, number }) => {
    const cells = cellsOf(content, decimalComma);
    const bad = cells.find((cell) => !NUMBER.test(cell) || !Number.isFinite(Number(cell)));
    if (bad) throw new InputError(`${path}, line ${number}: "${bad.slice(0, 40)}" is not an angle. Mend or remove it.`);
    return cells.map(Number);
  });
  // Python prints a long row over several lines, between brackets.
  const wide = rows.length > 1 && !numbers.trimStart().startsWith('[') ? rows.findIndex((row) => row.length > 1) : -1;
  if (wide >= 0) {
    throw new InputError(
      `${path}, line ${body[wide].number}: there are several columns. Keep only that of the angles.`,
    );
  }
  const numbered =
    body.length > 1 &&
    body.every(({ content }, index) => content.trim().startsWith(`${index + Math.trunc(rows[0][0])},`));
  if (decimalComma && numbered) {
    throw new InputError(
      `${path}, line ${body[0].number}: "${body[0].content.trim().slice(0, 40)}" may be a row number and an angle, ` +
        'or one angle with a decimal comma. Keep only the angles, and write them with a decimal point.',
    );
  }
  const heading = lines.slice(0, body[0].number - 1).map(({ content }) => content);
  return { values: rows.flat(), unit: unitNamedIn([...heading, numbers.includes('°') ? '°' : ''].join(' ')) };
}
