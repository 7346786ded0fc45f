/** One HTML page that stands alone. Each table is also written as CSV and LaTeX, each plot as SVG and CSV, each image as PNG. */
import { join } from 'node:path';
import { clamp } from '../core/numbers.js';
import type { Stack } from '../core/stack.js';
import { writeAtomically } from '../formats/files/atomic-file.js';
import { encodeCsv } from './csv.js';
import { encodePng } from '../formats/pictures/encode-png.js';
import { escapeMarkup, escapeTex } from './markup.js';
import { plotSvg, type Plot } from './plot.js';

export interface Table {
  readonly headings: readonly string[];
  readonly rows: readonly (readonly string[])[];
}

export interface Panel {
  readonly name: string;
  readonly label: string;
  readonly image: Stack;
  /** The values shown as black and as white. */
  readonly window: readonly [number, number];
}

/** `name` is the stem of the part's files. */
export type Part = { readonly name: string; readonly caption: string } & (
  { readonly table: Table } | { readonly plot: Plot } | { readonly panels: readonly Panel[]; readonly across: number }
);

export interface Report {
  readonly title: string;
  readonly introduction: readonly string[];
  readonly parts: readonly Part[];
}

const style = `
body { max-width: 62rem; margin: 2.5rem auto; padding: 0 1.5rem; font: 16px/1.5 Georgia, serif; color: #111; background: #fff }
figure { margin: 2.5rem 0; break-inside: avoid } figcaption { margin-top: 0.6rem; font-size: 0.92rem }
table { margin: auto; border-collapse: collapse; border-block: 2px solid; font-variant-numeric: lining-nums tabular-nums }
th { border-bottom: 1px solid } th, td { padding: 0.2rem 0.7rem; text-align: right } :is(th, td):first-child { text-align: left }
.panels { display: grid; gap: 0.6rem; text-align: center; font-size: 0.85rem } .panels img { display: block; width: 100% }
.small img { image-rendering: pixelated } figure > img { display: block; max-width: 100%; margin: auto }`;

function pngOf({ image: { rows, columns, data }, window: [black, white] }: Panel): Uint8Array {
  const grey = Uint8Array.from(data, (value) => Math.round(255 * clamp((value - black) / (white - black), 0, 1)));
  return encodePng({ width: columns, height: rows, channels: 1, data: grey });
}

function texOf({ headings, rows }: Table): string {
  const line = (cells: readonly string[]) => `${cells.map(escapeTex).join(' & ')} \\\\`;
  return [
    `\\begin{tabular}{l${'r'.repeat(headings.length - 1)}}`,
    '\\hline',
    line(headings),
    '\\hline',
    ...rows.map(line),
    '\\hline',
    '\\end{tabular}\n',
  ].join('\n');
}

const embedded = (type: string, content: string | Uint8Array, description: string) =>
  `<img alt="${escapeMarkup(description)}" src="data:${type};base64,${Buffer.from(content).toString('base64')}">`;

/** A part's HTML, and its files by name. */
function render(part: Part): { html: string; files: Record<string, string | Uint8Array> } {
  const { name, caption } = part;
  if ('table' in part) {
    const { headings, rows } = part.table;
    const row = (cells: readonly string[], tag: string) =>
      `<tr>${cells.map((cell) => `<${tag}>${escapeMarkup(cell)}</${tag}>`).join('')}</tr>`;
    const html = `<table>${row(headings, 'th')}${rows.map((cells) => row(cells, 'td')).join('\n')}</table>`;
    return { html, files: { [`${name}.csv`]: encodeCsv([headings, ...rows]), [`${name}.tex`]: texOf(part.table) } };
  }
  if ('plot' in part) {
    const { x, y, series } = part.plot;
    const svg = plotSvg(part.plot);
    const csv = encodeCsv([
      ['series', x.label, y.label],
      ...series.flatMap(({ label, points }) => points.map((point) => [label, ...point])),
    ]);
    return { html: embedded('image/svg+xml', svg, caption), files: { [`${name}.svg`]: svg, [`${name}.csv`]: csv } };
  }
  const pngs = part.panels.map(pngOf);
  const cells = part.panels.map(
    ({ label, image }, i) =>
      `<div${image.rows < 200 ? ' class="small"' : ''}>${embedded('image/png', pngs[i], label)}${escapeMarkup(label)}</div>`,
  );
  return {
    html: `<div class="panels" style="grid-template-columns: repeat(${part.across}, 1fr)">${cells.join('\n')}</div>`,
    files: Object.fromEntries(part.panels.map((panel, i) => [`${name}-${panel.name}.png`, pngs[i]])),
  };
}

/** Replaces the report that is in the folder, and returns the page's path. */
export async function writeReport(folder: string, { title, introduction, parts }: Report): Promise<string> {
  const counts = { Table: 0, Figure: 0 };
  const sections = [];
  for (const part of parts) {
    const { html, files } = render(part);
    for (const [name, content] of Object.entries(files))
      await writeAtomically(join(folder, 'figures', name), content, { replace: true });
    const kind = 'table' in part ? 'Table' : 'Figure';
    sections.push(
      `<figure>${html}<figcaption><b>${kind} ${++counts[kind]}.</b> ${escapeMarkup(part.caption)}</figcaption></figure>`,
    );
  }
  const page = [
    `<!doctype html><html lang="en"><meta charset="utf-8"><title>${escapeMarkup(title)}</title><style>${style}</style>`,
    `<h1>${escapeMarkup(title)}</h1>`,
    ...introduction.map((paragraph) => `<p>${escapeMarkup(paragraph)}</p>`),
    ...sections,
    '</html>\n',
  ];
  const path = join(folder, 'report.html');
  await writeAtomically(path, page.join('\n'), { replace: true });
  return path;
}
