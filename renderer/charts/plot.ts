/** A chart as plain data, and its translation for Chart.js. */
import { Chart, type ChartConfiguration, type ChartDataset, type ChartOptions, type Scale } from 'chart.js';
import { Legend, LinearScale, LineController, LineElement, LogarithmicScale } from 'chart.js';
import { Interaction, type InteractionModeFunction, PointElement, Title, Tooltip } from 'chart.js';
import { short } from '../lib/format.js';
import { decimate, type Point, type Points, type Range } from './decimate.js';

Chart.register(LineController, LineElement, PointElement, LinearScale, LogarithmicScale, Legend, Title, Tooltip);
Chart.defaults.font.family = "'Inter Variable', system-ui, sans-serif";
Chart.defaults.font.size = 11;

declare module 'chart.js' {
  interface InteractionModeMap {
    eachLine: InteractionModeFunction;
  }
}

/** The point of every line that is nearest to the pointer along x. Runs seldom have points at the very same x. */
Interaction.modes.eachLine = (chart, { x }) =>
  chart.data.datasets.flatMap((_, datasetIndex) => {
    const points = chart.getDatasetMeta(datasetIndex).data;
    const distance = (index: number) => Math.abs(points[index].x - (x ?? 0));
    const index = points.reduce((best, _, other) => (distance(other) < distance(best) ? other : best), 0);
    const isBeside = points.length > 0 && points[0].x - 12 <= (x ?? 0) && (x ?? 0) <= points[points.length - 1].x + 12;
    return isBeside ? [{ element: points[index], datasetIndex, index }] : [];
  });

export interface Series {
  readonly label: string;
  /** What its style stands for, where a chart has several. */
  readonly key?: string;
  /** An index into the palette. */
  readonly colour: number;
  readonly style: 'line' | 'dashed' | 'dotted' | 'crosses' | 'triangles';
  readonly points: Points;
}

export interface Plot {
  readonly title: string;
  readonly xLabel: string;
  readonly logarithmic?: boolean;
  readonly series: readonly Series[];
}

const palettes = {
  light: {
    text: '#5b6876',
    grid: '#e9edf1',
    series: ['#0a7685', '#d2691e', '#7553c9', '#c73a73', '#4c8c1f', '#2a67cf', '#9a7d0a', '#66727f'],
  },
  dark: {
    text: '#97a3b0',
    grid: '#272f39',
    series: ['#4cc4d0', '#f5a05a', '#b49bf5', '#f582b0', '#9bd36a', '#76a9fa', '#e3cb5a', '#aab4bf'],
  },
};

export type ThemeName = keyof typeof palettes;
export type LineChart = Chart<'line', Point[]>;

export const colourOf = (index: number, theme: ThemeName) =>
  palettes[theme].series[index % palettes[theme].series.length];

function dataset(series: Series, theme: ThemeName, width: number, range?: Range): ChartDataset<'line', Point[]> {
  const crosses = series.style === 'crosses' || series.style === 'triangles';
  // A mark costs far more to draw than a piece of line, and covers several pixels.
  const data = decimate(series.points, Math.ceil(width / (crosses ? 6 : 2)), range);
  const colour = colourOf(series.colour, theme);
  return {
    label: series.label,
    data,
    borderColor: colour,
    backgroundColor: colour,
    borderWidth: data.length > width / (crosses ? 12 : 2) ? 1 : 1.75,
    borderDash: series.style === 'dashed' ? [5, 3] : series.style === 'dotted' ? [1.5, 2.5] : [],
    borderJoinStyle: 'bevel',
    showLine: !crosses,
    clip: range ? 0 : 6,
    pointStyle: series.style === 'triangles' ? 'triangle' : crosses ? 'crossRot' : 'circle',
    // A single point has no line to show it.
    pointRadius: crosses ? 6 : data.length <= (series.style === 'line' ? 24 : 1) ? 1.75 : 0,
  };
}

/** Ticks at powers of ten, with 2 and 5 between them where few decades show. Under a factor of 4 the axis is as good as linear. */
function placeLogarithmicTicks(scale: Scale): void {
  const decades = Math.log10(scale.max / scale.min);
  if (!(decades > 0.6)) return;
  const stride = Math.ceil(decades / 5);
  scale.ticks = [];
  for (let power = Math.floor(Math.log10(scale.min)); power <= Math.log10(scale.max); power++) {
    if (power % stride !== 0) continue;
    const values = (decades < 2 ? [1, 2, 5] : [1]).map((factor) => factor * 10 ** power);
    scale.ticks.push(...values.filter((value) => value >= scale.min && value <= scale.max).map((value) => ({ value })));
  }
}

const extent = (values: readonly number[]) =>
  values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);

export function configure(
  plot: Plot,
  theme: ThemeName,
  width: number,
  range?: Range,
): ChartConfiguration<'line', Point[]> & { options: ChartOptions<'line'> } {
  const { text, grid } = palettes[theme];
  const datasets = plot.series.map((series) => dataset(series, theme, width, range));
  const points = datasets.flatMap(({ data }) => data);
  const [lowest, highest] = extent(points.map(({ y }) => y));
  const logarithmic = plot.logarithmic && lowest > 0 && highest > 4 * lowest;
  const axis = { grid: { color: grid, tickLength: 4 }, border: { color: grid } };
  const ticks = { color: text, maxRotation: 0, callback: (value: string | number) => short(Number(value), 5) };
  const [from, to] = range ?? extent(points.map(({ x }) => x));
  const wholeX = points.every(({ x }) => Number.isInteger(x));
  return {
    type: 'line',
    data: { datasets },
    options: {
      animation: false,
      parsing: false,
      maintainAspectRatio: false,
      color: text,
      interaction: { mode: 'eachLine', intersect: false },
      scales: {
        x: {
          ...axis,
          type: 'linear',
          ...(to > from && { min: from, max: to }),
          title: { display: true, text: plot.xLabel, color: text, padding: 0 },
          ticks: {
            ...ticks,
            maxTicksLimit: Math.max(Math.round(width / 55), 6),
            autoSkipPadding: 12,
            includeBounds: false,
            precision: wholeX ? 0 : undefined,
          },
        },
        y: logarithmic
          ? { ...axis, type: 'logarithmic', ticks, afterBuildTicks: placeLogarithmicTicks }
          : { ...axis, type: 'linear', ticks: { ...ticks, maxTicksLimit: 6 } },
      },
      plugins: {
        legend: { display: false },
        tooltip: {
          usePointStyle: true,
          position: 'nearest',
          callbacks: {
            title: () => plot.xLabel,
            label: ({ dataset, parsed }) =>
              ` ${dataset.label} ${short(parsed.y ?? undefined, 5)} at ${short(parsed.x ?? undefined, 5)}`,
          },
        },
      },
    },
  };
}
