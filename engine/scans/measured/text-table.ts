/** Finds a table in text: its separator, its headings and its rows. */
import { commonest } from '../../formats/files/grouping.js';
import { headingsOfAngles, isUnit } from '../../formats/arrays/angle-names.js';

export interface Line {
  readonly content: string;
  /** From 1. */
  readonly number: number;
}

export interface Row {
  readonly cells: readonly string[];
  readonly line: number;
}

export interface Table {
  /** One for each column, or none. */
  readonly headings: readonly string[];
  readonly rows: readonly Row[];
  /** All other text above the rows. */
  readonly preamble: string;
}

export const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;

/** A first angle that is missing, or is negative as accountants write it, must not pass for a heading. */
export const isValue = (cell: string): boolean =>
  NUMBER.test(cell) || /^([+-]?(nan|inf|infinity|n\/?a)|\([\d.]+\)|[\d.]+-)$/i.test(cell);

/** A cell's number as JavaScript writes it, without a decimal comma or a unit. */
export const plainNumber = (cell: string): string => cell.replace(/\s*(°|deg|rad)$/i, '').replace(/,(?=\d)/, '.');

const holdsValue = (cell: string): boolean => isValue(plainNumber(cell));

const COMMENT = /^\s*(#|%|\/\/)+/;
/** How many lines of settings, such as `Exposure, 0.1`, may look like rows and yet lie above the headings. */
const MOST_SETTINGS = 50;

function cellsOf(content: string, separator: string): string[] {
  const text = content.replace(COMMENT, '').replace(/\s#\s.*/, '');
  // Between spaces, a unit in brackets belongs to the heading before it.
  const cells =
    separator === ' '
      ? (text.match(/(?:"[^"]*"|\S)+(\s[[(][^\s]*[\])])?/g) ?? [])
      : [...`${text}${separator}`.matchAll(new RegExp(`( *"[^"]*" *|[^${separator}]*)[${separator}]`, 'g'))].map(
          (it) => it[1],
        );
  const trimmed = cells.map((cell) =>
    cell
      .trim()
      .replace(/^(["'])(.*)\1$/, '$2')
      .trim(),
  );
  while (trimmed.at(-1) === '') trimmed.pop();
  return trimmed;
}

/** The rows are those with the commonest pattern of numbers and text, and whatever lies among them. */
function tableWith(lines: readonly Line[], separator: string): Table | undefined {
  const all = lines
    .map(({ content, number }) => ({
      cells: cellsOf(content, separator),
      line: number,
      isComment: COMMENT.test(content),
    }))
    .filter(({ cells }) => cells.length > 0);
  const patterns = all.map(({ cells, isComment }) =>
    isComment ? '' : cells.map((cell) => (holdsValue(cell) ? 'n' : cell && 't') || '-').join(''),
  );
  const usual = commonest(patterns.filter((pattern) => pattern.includes('n')).reverse()) ?? '';
  if (usual.replaceAll('-', '').length < 2) return undefined;

  const isHeading = (index: number): boolean =>
    !patterns[index].includes('n') && all[index].cells.length === usual.length;
  const namesAngles = (index: number): boolean => isHeading(index) && headingsOfAngles(all[index].cells).length > 0;
  const firstUsual = patterns.indexOf(usual);
  const named = all.findIndex(
    (_, index) => index < firstUsual + MOST_SETTINGS && index < patterns.lastIndexOf(usual) && namesAngles(index),
  );
  const top = named >= 0 ? named : firstUsual > 0 && isHeading(firstUsual - 1) ? firstUsual - 1 : -1;
  const start = top < 0 ? firstUsual : patterns.findIndex((pattern, index) => index > top && pattern.includes('n'));
  const rows = all.slice(start).filter(({ isComment }) => !isComment);
  if (rows.length < 2 || patterns.filter((pattern) => pattern === usual).length < rows.length / 2) return undefined;
  // A second line of headings holds the units.
  const headingRows = top < 0 ? [] : all.slice(top, start);
  const headings =
    top < 0
      ? []
      : all[top].cells.map((_, column) =>
          headingRows
            .map(({ cells }) => cells[column] ?? '')
            .join(' ')
            .trim(),
        );
  const preamble = lines.slice(0, all[top < 0 ? start : top].line - 1).map(({ content }) => content);
  return { headings, rows, preamble: preamble.join(' ') };
}

/** "0,5" is one number, unless headings, a decimal point or even steps after the comma show that it separates. */
function mayBeDecimalCommas({ headings, rows }: Table, lines: readonly Line[]): boolean {
  const isHeaded = headingsOfAngles(headings).length > 0 && !isUnit(headings[1]);
  const isOneNumber = ({ line }: Row): boolean =>
    /^\s*[+-]?\d+(,\d+(e[+-]?\d+)?)?\s*(°|deg|rad)?\s*(#.*)?$/i.test(lines[line - 1].content);
  const after = rows.map(({ cells }) => (/^0\d/.test(cells[1]) ? NaN : Number(cells[1])));
  // Tenths cannot rise evenly for more than ten lines.
  const step = after[1] - after[0];
  const risesEvenly =
    rows.length > 10 && step !== 0 && after.every((value, index) => value === after[0] + index * step);
  return !isHeaded && !risesEvenly && rows.filter(isOneNumber).length > rows.length / 2;
}

/** The right separator frees the most numbers. Headings that fit, and then decimal points, break a tie. */
function merit({ headings, rows }: Table): number {
  const { cells } = rows[rows.length >> 1];
  const values = cells.filter(holdsValue);
  return values.length + (headings.length > 0 ? 0.5 : 0) + (values.some((cell) => cell.includes('.')) ? 0.25 : 0);
}

/** Undefined for a single column or row. */
export function findTable(lines: readonly Line[], { commasSeparate = false } = {}): Table | undefined {
  // Python prints a long row over several lines, between brackets.
  if (lines.some(({ content }) => /^\s*\[\s*[+-]?\.?\d/.test(content))) return undefined;
  return ['\t', ';', '|', ' ', ',']
    .flatMap((separator) => {
      const table = tableWith(lines, separator);
      return !table || (separator === ',' && !commasSeparate && mayBeDecimalCommas(table, lines)) ? [] : [table];
    })
    .sort((a, b) => merit(b) - merit(a))
    .at(0);
}
