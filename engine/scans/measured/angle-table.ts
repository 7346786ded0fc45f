/** Which column of a table holds the angles, and what its other columns say of each frame. */
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { range } from '../../core/numbers.js';
import { commonest } from '../../formats/files/grouping.js';
import type { AngleList } from './angle-list.js';
import { headingsOfAngles, isUnit, unitNamedIn } from '../../formats/arrays/angle-names.js';
import { frameKeys, kindNamedBy, wordsOf } from '../../formats/arrays/frame-keys.js';
import { NUMBER, plainNumber, type Table } from './text-table.js';

interface Column {
  /** From 1. */
  readonly number: number;
  readonly heading: string;
  readonly cells: readonly string[];
  /** NaN where a cell holds no number. */
  readonly values: readonly number[];
}

function columnsOf({ headings, rows }: Table): Column[] {
  const width = Math.max(headings.length, commonest(rows.map(({ cells }) => cells.length)) ?? 0);
  return range(width).map((index) => {
    const cells = rows.map((row) => row.cells[index] ?? '');
    const values = cells.map(plainNumber).map((cell) => (NUMBER.test(cell) ? Number(cell) : NaN));
    return { number: index + 1, heading: headings[index] ?? '', cells, values };
  });
}

const titleOf = ({ number, heading }: Column): string =>
  heading ? `${number} ("${heading.slice(0, 40)}")` : `${number}`;

const stepsOf = ({ values }: Column): number[] => values.slice(1).map((value, index) => value - values[index]);

const countsRows = (column: Column): boolean => stepsOf(column).every((step) => step === 1);

function movesOneWay(column: Column): boolean {
  const steps = stepsOf(column);
  return [1, -1].some((sign) => steps.filter((step) => sign * step < 0).length <= steps.length / 10);
}

/** Or half of one, in degrees or in radians. */
function spansATurn({ values }: Column): boolean {
  const span = Math.abs(values[values.length - 1] - values[0]);
  return [180, 360, Math.PI, 2 * Math.PI].some((turn) => Math.abs(span / turn - 1) < 0.02);
}

/** Without a telling heading, the angles are the one column that varies, apart from row numbers in front of it. */
function likelyColumns(columns: readonly Column[]): Column[] {
  const numeric = columns.filter(({ values }) => values.filter(Number.isFinite).length >= values.length / 2);
  const named = headingsOfAngles(numeric.map(({ heading }) => heading)).map((index) => numeric[index]);
  if (named.length > 0) return named;
  const varying = numeric.filter((column) => stepsOf(column).some(Boolean));
  const [first, ...rest] = varying;
  const hasRowNumbers = rest.length === 1 && countsRows(first) && movesOneWay(rest[0]);
  // Steps of 1° look like row numbers.
  if (hasRowNumbers && (!spansATurn(first) || spansATurn(rest[0]))) return rest;
  return varying.length > 0 ? varying : numeric;
}

function chooseColumn(path: string, columns: readonly Column[], wanted?: string): Column {
  const lower = wanted?.toLowerCase();
  const fitting =
    lower === undefined
      ? likelyColumns(columns)
      : columns.filter(({ number, heading }) => String(number) === lower || heading.toLowerCase() === lower);
  if (fitting.length === 1) return fitting[0];
  const choices = fitting.length > 0 ? fitting : columns;
  const problem = wanted === undefined ? 'several columns that could be the angles' : `no single column "${wanted}"`;
  throw new AmbiguousInputError(
    `${path} has ${problem}. Choose with --angle-column: ${choices.slice(0, 12).map(titleOf).join(', ')}.`,
    { option: 'angleColumn', choices: choices.map(({ number }) => String(number)) },
  );
}

/** From a column of NeXus keys, or one of words such as "dark" and "flat" that also has others. */
function keysIn(columns: readonly Column[]): number[] | undefined {
  const numbered = columns.find(({ heading }) => /^(image.?)?key$/i.test(heading));
  if (numbered?.values.every(Number.isInteger)) return [...numbered.values];
  return columns
    .map(({ cells }) => cells.map((cell): number => frameKeys[kindNamedBy(wordsOf(cell)) ?? 'views']))
    .find((keys) => keys.includes(frameKeys.views) && keys.some((key) => key !== frameKeys.views));
}

export function anglesInTable(path: string, table: Table, wanted?: string): AngleList {
  const columns = columnsOf(table);
  const column = chooseColumn(path, columns, wanted);
  const keys = keysIn(columns);
  const isView = (row: number): boolean => (keys?.[row] ?? frameKeys.views) === frameKeys.views;
  const bad = column.values.findIndex((value, row) => isView(row) && !Number.isFinite(value));
  if (bad >= 0) {
    const cell = column.cells[bad].slice(0, 40);
    throw new InputError(`${path}, line ${table.rows[bad].line}: "${cell}" is not an angle. Mend or remove it.`);
  }
  const beside = columns.at(column.number)?.cells[0] ?? '';
  const statements = [column.heading, column.cells[0], isUnit(beside) ? beside : '', table.preamble];
  return {
    values: column.values,
    unit: statements.map(unitNamedIn).find(Boolean),
    keys,
    files: columns.find(({ cells }) => cells.every((cell) => /\.tiff?$/i.test(cell)))?.cells,
    note: `Took the angles from column ${titleOf(column)} of ${path}. Choose another with --angle-column.`,
  };
}
