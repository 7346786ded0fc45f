/** Tables as comma-separated values (RFC 4180). */

export type CsvValue = string | number | boolean | undefined;

/** A spreadsheet would run text that starts like a formula. An apostrophe in front keeps it text. */
function fieldOf(value: CsvValue): string {
  if (typeof value !== 'string') return String(value ?? '');
  const text = /^(\s*[=+\-@]|[\t\r])/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

export function encodeCsv(rows: readonly (readonly CsvValue[])[]): string {
  return rows.map((row) => `${row.map(fieldOf).join(',')}\r\n`).join('');
}
