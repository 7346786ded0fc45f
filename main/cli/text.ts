/** Numbers and tables for a terminal. */
import { quotedForPosix } from '../../engine/jobs/command-line.js';

/** Text from files must not steer the terminal, so control characters other than a new line are shown as �. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, '�');
}

export function duration(seconds: number): string {
  if (seconds < 90) return `${seconds.toFixed(seconds < 10 ? 1 : 0)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** Three digits, with an exponent where that is shorter. */
export function brief(value: number): string {
  const size = Math.abs(value);
  return size !== 0 && (size < 0.01 || size >= 1e5) ? value.toExponential(1) : String(Number(value.toPrecision(3)));
}

/** Columns of numbers are set flush right. */
export function table(headings: readonly string[], rows: readonly (readonly (string | number)[])[]): string {
  const lines = [headings, ...rows].map((row) => row.map((cell) => String(cell).replaceAll('\n', ' ')));
  const columns = headings.map((_, column) => ({
    width: Math.max(...lines.map((line) => line[column].length)),
    isNumeric: lines.slice(1).every((line) => line[column] === '' || /^-?\d[\d.,e+-]*( ?\S{1,3})?$/.test(line[column])),
  }));
  const pad = (cell: string, column: number) =>
    cell[columns[column].isNumeric ? 'padStart' : 'padEnd'](columns[column].width);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}

/** A path as a shell reads it back. On Windows, double quotes suit both cmd and PowerShell. */
export function quoted(path: string): string {
  if (process.platform !== 'win32') return quotedForPosix(path);
  return /^[\w./:\\-]+$/.test(path) ? path : `"${path}"`;
}
