/** A line or scatter plot as SVG, which keeps its edge at any size in a paper. */
import { range } from '../core/numbers.js';
import { valueRange } from '../core/stack.js';
import { escapeMarkup } from './markup.js';

export interface Series {
  readonly label: string;
  readonly points: readonly (readonly [x: number, y: number])[];
  readonly style: 'solid' | 'dashed' | 'dots';
  /** A place in the palette; black where absent. */
  readonly colour?: number;
}

export interface Axis {
  readonly label: string;
  readonly log?: boolean;
  /** Values above it are cut off. */
  readonly most?: number;
}

export interface Plot {
  readonly x: Axis;
  readonly y: Axis;
  readonly series: readonly Series[];
}

/** Okabe and Ito's colours, which the colour-blind can tell apart. */
const palette = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9'];
const frame = { left: 70, right: 530, top: 16, bottom: 356, width: 740, height: 410 };

/** Ticks at whole decades, or at 1, 2 or 5 times a power of ten. */
function scaleOf({ log, most = Infinity }: Axis, values: number[], from: number, to: number) {
  const warp = log ? Math.log10 : (value: number) => value;
  const { min, max } = valueRange(values.map((value) => warp(Math.min(value, most))));
  const rough = (max - min || Math.abs(max) || 1) / 6;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = log ? Math.ceil(rough) : decade * ([1, 2, 5].find((factor) => factor * decade >= rough) ?? 10);
  const first = Math.floor(min / step);
  const count = Math.max(Math.ceil(max / step) - first, 1);
  const place = (warped: number) => Number((from + ((to - from) * (warped / step - first)) / count).toFixed(1));
  const label = (warped: number) =>
    log ? `10<tspan dy="-6" font-size="10">${warped}</tspan>` : Number(warped.toPrecision(8)).toLocaleString('en');
  return {
    at: (value: number) => place(warp(value)),
    ticks: range(count + 1).map((tick) => ({
      at: place((first + tick) * step),
      label: label((first + tick) * step).replace(/(?<=^|>)-/, '−'),
    })),
  };
}

export function plotSvg(plot: Plot): string {
  const { left, right, top, bottom, width, height } = frame;
  const drawable = ([x, y]: readonly [number, number]) =>
    Number.isFinite(x + y) && (!plot.x.log || x > 0) && (!plot.y.log || y > 0);
  const series = plot.series.map((each) => ({ ...each, points: each.points.filter(drawable) }));
  const x = scaleOf(
    plot.x,
    series.flatMap(({ points }) => points.map((point) => point[0])),
    left,
    right,
  );
  const y = scaleOf(
    plot.y,
    series.flatMap(({ points }) => points.map((point) => point[1])),
    bottom,
    top,
  );

  const draw = ({ style, colour }: Series, points: number[][]) => {
    const paint = colour === undefined ? '#000' : palette[colour % palette.length];
    if (style === 'dots')
      return `<g fill="${paint}" fill-opacity="0.7">${points.map(([cx, cy]) => `<circle cx="${cx}" cy="${cy}" r="2.5"/>`).join('')}</g>`;
    return `<polyline points="${points.join(' ')}" fill="none" stroke="${paint}" stroke-width="1.8"${style === 'dashed' ? ' stroke-dasharray="5 3"' : ''}/>`;
  };
  const legend = series.map((each, i) => {
    const level = top + 12 + 22 * i;
    const sample =
      each.style === 'dots'
        ? [[right + 30, level]]
        : [
            [right + 18, level],
            [right + 42, level],
          ];
    return `${draw(each, sample)}<text x="${right + 50}" y="${level + 4}">${escapeMarkup(each.label)}</text>`;
  });
  const box = `x="${left}" y="${top}" width="${right - left}" height="${bottom - top}"`;

  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="Helvetica, Arial, sans-serif" font-size="13">`,
    `<rect width="${width}" height="${height}" fill="#fff"/><clipPath id="frame"><rect ${box}/></clipPath>`,
    ...x.ticks.map(
      ({ at, label }) =>
        `<path d="M${at} ${top}V${bottom}" stroke="#e4e4e4"/><text x="${at}" y="${bottom + 20}" text-anchor="middle">${label}</text>`,
    ),
    ...y.ticks.map(
      ({ at, label }) =>
        `<path d="M${left} ${at}H${right}" stroke="#e4e4e4"/><text x="${left - 8}" y="${at + 4}" text-anchor="end">${label}</text>`,
    ),
    `<g clip-path="url(#frame)">${series
      .map((each) =>
        draw(
          each,
          each.points.map(([u, v]) => [x.at(u), y.at(v)]),
        ),
      )
      .join('\n')}</g>`,
    `<rect ${box} fill="none" stroke="#000"/>`,
    `<text x="${(left + right) / 2}" y="${height - 10}" text-anchor="middle">${escapeMarkup(plot.x.label)}</text>`,
    `<text transform="translate(16 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">${escapeMarkup(plot.y.label)}</text>`,
    ...legend,
    '</svg>\n',
  ].join('\n');
}
