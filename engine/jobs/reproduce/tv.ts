/** The paper's Section 4.1: a learned discretization of TV for denoising, and MAID against fixed settings. */
import type { Series } from '../../reports/plot.js';
import type { Panel, Report } from '../../reports/report.js';
import type { Run } from '../../storage/run/run-folder.js';
import { loadRegularizer } from '../catalogue.js';
import { citation, filterPanel, whole, type Study } from './study.js';

const stepSizes = [1e-3, 1e-2, 1e-1];

/** ε₀ and δ₀ of the comparison, for each pixel of the side. */
const tolerancePerSide = 5e-4;

/** Six runs of many steps each are affordable on a part of the training images. */
const comparisonImages = 8;

function lossCurve({ trace }: Run): [budget: number, loss: number][] {
  return trace.flatMap((line) => (line.type === 'start' || line.type === 'step' ? [[line.budget, line.loss]] : []));
}

export async function tvReport(study: Study): Promise<Report> {
  const { quick, builtIn, budget = quick ? 1500 : 8000 } = study.options;
  const simulation = { task: 'denoise', size: quick ? 16 : 128 } as const;
  const shared = { ...simulation, ...(quick && { slices: 2 }) };
  const learned = { ...shared, model: 'learned-tv' };

  const tv = (await study.run('tv', { ...shared, model: 'tv' })).folder;
  const best = builtIn
    ? 'learned-tv'
    : (await study.run('learned-tv', { ...learned, ...(quick && { steps: 2 }) })).folder;
  const tolerance = tolerancePerSide * simulation.size;
  const runs = [];
  for (const [colour, alpha] of stepSizes.entries()) {
    for (const fixed of [false, true]) {
      const name = fixed ? 'fixed' : 'MAID';
      const run = await study.run(`${name.toLowerCase()}-${alpha}`, {
        ...learned,
        slices: quick ? 2 : comparisonImages,
        preset: 'paper',
        budget,
        alpha,
        fixed,
        epsilon: tolerance,
        delta: tolerance,
      });
      runs.push({
        label: `${name}, α₀ = ${alpha}`,
        folder: run.folder,
        slices: run.config.training.length,
        curve: lossCurve(run),
        colour,
        fixed,
      });
    }
  }

  const {
    results,
    slices,
    simulation: used,
    shown,
  } = await study.compare(['fbp', tv, ...runs.map(({ folder }) => folder), best], simulation);
  const titles = ['Noisy', 'TV', ...runs.map(({ label }) => label), 'Learned TV'];
  const outcomes = await Promise.all([tv, best].map(async (source) => (await loadRegularizer(source)).outcome));
  const trainingCells = [
    ['', '', ''],
    [outcomes[0]?.loss?.toFixed(3) ?? '', '', whole(outcomes[0]?.budget ?? 0)],
    ...runs.map(({ curve }) => {
      const [spent, loss] = curve[curve.length - 1];
      const rises = curve.filter(([, each], i) => i > 0 && each > curve[i - 1][1]).length;
      return [loss.toFixed(3), `${rises} of ${curve.length - 1}`, whole(spent)];
    }),
    [outcomes[1]?.loss?.toFixed(3) ?? '', '', whole(outcomes[1]?.budget ?? 0)],
  ];
  const rows = results.map(({ psnr, ssim }, i) => [titles[i], psnr.toFixed(2), ssim.toFixed(3), ...trainingCells[i]]);
  const series = runs.map(({ label, curve, colour, fixed }): Series => ({
    label,
    points: curve,
    colour,
    style: fixed ? 'dashed' : 'solid',
  }));
  const panels = [0, 1, titles.length - 1].map((i): Panel => {
    const label = `${titles[i]}, ${results[i].perSlice[shown.slice].psnr.toFixed(2)} dB`;
    return { name: results[i].model, label, image: shown.images[i], window: [0, 1] };
  });
  const middle = runs.filter(({ colour }) => colour === 1);
  const banks = [{ label: 'Learned TV', folder: best }, ...middle];
  const filters = await Promise.all(
    banks.map(async ({ label, folder }, i) =>
      filterPanel(String(i + 1), label, (await loadRegularizer(folder)).parameters.K),
    ),
  );

  return {
    title: 'Learning the discretization of total variation',
    introduction: [
      `This repeats the denoising experiment of ${citation}.`,
      `${slices} test images of ${used.size}×${used.size} in [0, 1] were given Gaussian noise of deviation ${used.noise}. TV's weight is tuned on the training images. ` +
        `“Learned TV” is ${builtIn ? "Tomaid's built-in one" : "trained with Tomaid's default settings"}. The other six runs use the paper's method on ${runs[0].slices} of the images, from the same random filters, with ε₀ = δ₀ = ${tolerance} and a budget of ${whole(budget)} iterations.`,
    ],
    parts: [
      {
        name: 'scores',
        caption:
          'PSNR and SSIM are means over the test images, for the best filters of each run. The training loss is that of its last step, on its own training images. Iterations are lower-level and adjoint ones, for each image.',
        table: {
          headings: ['Method', 'PSNR (dB)', 'SSIM', 'Training loss', 'Steps that raised it', 'Iterations'],
          rows,
        },
      },
      {
        name: 'loss',
        caption: 'MAID (solid) against the piggyback with α, ε and δ held at the same starting values (dashed).',
        plot: {
          x: { label: 'Lower-level and adjoint iterations' },
          y: { label: 'Training loss', most: 1.05 * runs[0].curve[0][1] },
          series,
        },
      },
      {
        name: 'image',
        caption: `Test image ${shown.slice + 1} of ${slices}.`,
        panels: [{ name: 'truth', label: 'Ground truth', image: shown.truth, window: [0, 1] }, ...panels],
        across: 4,
      },
      {
        name: 'filters',
        caption:
          'The eight filters of the horizontal component, then the eight of the vertical one, each scaled to its largest weight. Grey is 0.',
        panels: filters,
        across: 1,
      },
    ],
  };
}
