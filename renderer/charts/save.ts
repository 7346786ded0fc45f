import { Chart, type Plugin } from 'chart.js';
import { download, downloadCsv } from '../lib/download.js';
import type { Range } from './decimate.js';
import { configure, type Plot } from './plot.js';

const size = { width: 640, height: 400 };

const whitePaper: Plugin<'line'> = {
  id: 'white-paper',
  beforeDraw: ({ ctx, width, height }) => {
    ctx.fillStyle = 'white';
    ctx.fillRect(0, 0, width, height);
  },
};

const fileName = ({ title }: Plot) =>
  title
    .toLowerCase()
    .match(/[a-z0-9]+/g)
    ?.join('-') ?? 'chart';

/** As a figure for print: on white, with its title and legend, whatever the theme and the window's size. */
export function savePng(plot: Plot, range?: Range): void {
  const canvas = Object.assign(document.createElement('canvas'), size);
  const { options, ...configuration } = configure(plot, 'light', size.width, range);
  const entries = configuration.data.datasets.map(({ label = '', borderColor, borderDash, showLine, pointStyle }) => ({
    text: label,
    strokeStyle: String(borderColor),
    lineWidth: 1.75,
    lineDash: borderDash as number[],
    pointStyle: showLine ? ('line' as const) : (pointStyle as 'crossRot' | 'triangle'),
  }));
  const labels = { usePointStyle: true, pointStyleWidth: 22, generateLabels: () => entries };
  const plugins = {
    title: { display: true, text: plot.title, color: 'black', font: { size: 14 } },
    legend: { display: plot.series.length > 1, position: 'bottom', labels },
  } as const;
  const chart = new Chart(canvas, {
    ...configuration,
    options: { ...options, plugins, responsive: false, devicePixelRatio: 3, layout: { padding: 12 } },
    plugins: [whitePaper],
  });
  canvas.toBlob((blob) => {
    if (blob) download(`${fileName(plot)}.png`, blob);
    chart.destroy();
  });
}

/** Every point, however few of them were drawn. */
export function saveCsv(plot: Plot): void {
  const rows = plot.series.flatMap(({ label, points }) => points.x.map((x, index) => [label, x, points.y[index]]));
  downloadCsv(fileName(plot), [['Series', plot.xLabel, plot.title], ...rows]);
}
