/** Angles as people, scripts and spreadsheets write them: a column, a row or a table, perhaps under a heading. */
import { InputError } from '../../core/errors.js';
import type { AngleUnit } from '../../formats/arrays/angle-names.js';
import { anglesInTable } from './angle-table.js';
import { findTable, isValue, type Line, NUMBER } from './text-table.js';
import { unitNamedIn } from '../../formats/arrays/angle-names.js';

export interface AngleList {
  readonly values: readonly number[];
  /** Only where the source states it. */
  readonly unit?: AngleUnit;
  /** What a table's other columns say of each entry: the kind of its frame, and its file's name. */
  readonly keys?: readonly number[];
  readonly files?: readonly string[];
  /** Which column was taken, for users. */
  readonly note?: string;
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
  const plain = line.replace(/#.*/, '');
  return (decimalComma ? plain.replace(/(?<=\d),(?=\d)/g, '.') : plain).split(/[\s,;"'°[\]]+/).filter(Boolean);
}

function parseSingleList(path: string, lines: readonly Line[]): AngleList {
  const filled = lines.filter(({ content }) => cellsOf(content, false).length > 0);
  const first = filled.findIndex(({ content }) => cellsOf(content, false).every(isValue));
  if (first < 0) throw new InputError(`${path} has no line of numbers. List the angles, one on each line.`);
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
      `${path}, line ${body[wide].number}: there are several values, and other lines have another number of them. Give each line the same columns.`,
    );
  }
  const numbered =
    body.length > 1 &&
    body.every(({ content }, index) => content.trim().startsWith(`${index + Math.trunc(rows[0][0])},`));
  if (decimalComma && numbered) {
    throw new InputError(
      `${path}, line ${body[0].number}: "${body[0].content.trim().slice(0, 40)}" may be a row number and an angle, ` +
        'or one angle with a decimal comma. Give --angle-column 2, or write the angles with a decimal point.',
    );
  }
  const heading = lines.slice(0, body[0].number - 1).map(({ content }) => content);
  return { values: rows.flat(), unit: unitNamedIn([...heading, numbers.includes('°') ? '°' : ''].join(' ')) };
}

/** `column` is a table's heading, or its number from 1. */
export function parseAngleList(path: string, bytes: Uint8Array, column?: string): AngleList {
  const text = decode(bytes).normalize('NFKC').replaceAll('\x1a', '').replaceAll('\u2212', '-');
  const lines = text.split(/\r\n|[\r\n]/).map((content, index) => ({ content, number: index + 1 }));
  const table = findTable(lines, { commasSeparate: column !== undefined });
  if (table) return anglesInTable(path, table, column);
  if (column === undefined || column === '1') return parseSingleList(path, lines);
  throw new InputError(`--angle-column is for a table, and ${path} has no columns to choose from. Leave it out.`);
}
