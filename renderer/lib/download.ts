import { type CsvValue, encodeCsv } from '../../main/protocol.js';

/** Saves something that the page made. The desktop asks where; a browser puts it on the machine that the user sits at. */
export function download(name: string, content: Blob): void {
  const href = URL.createObjectURL(content);
  Object.assign(document.createElement('a'), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export function downloadCsv(name: string, rows: readonly (readonly CsvValue[])[]): void {
  download(`${name}.csv`, new Blob([encodeCsv(rows)], { type: 'text/csv;charset=utf-8' }));
}
