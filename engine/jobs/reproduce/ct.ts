/** The paper's Section 4.2: six methods for sparse-view CT. */
import type { Panel, Report } from '../../reports/report.js';
import { centreCrop } from '../../operators/resize.js';
import { regularizerNamed } from '../reconstruction/method.js';
import type { TrainOptions } from '../training/options.js';
import { citation, filterPanel, whole, type Study } from './study.js';

/** Each with the paper's PSNR and SSIM, which are of one slice. */
const compared = [
  { model: 'fbp', title: 'FBP', paper: ['21.07', '0.23'] },
  { model: 'tv', title: 'TV', paper: ['28.68', '0.74'] },
  { model: 'foe', title: 'FoE', paper: ['30.69', '0.86'] },
  { model: 'acr', title: 'ICNN (ACR)', paper: ['29.32', '0.79'] },
  { model: 'icnn', title: 'ICNN (bilevel)', paper: ['31.43', '0.86'] },
  { model: 'lpd', title: 'LPD', paper: ['34.18', '0.88'] },
];

/** What to pass to `evaluate` for each method. */
async function trainAll(study: Study, shared: TrainOptions): Promise<Map<string, string>> {
  const sources = new Map([['fbp', 'fbp']]);
  for (const { model } of compared.slice(1)) {
    if (study.options.builtIn) sources.set(model, model);
    else
      sources.set(
        model,
        (await study.run(model, { ...shared, model, start: model === 'icnn' ? sources.get('foe') : undefined })).folder,
      );
  }
  return sources;
}

export async function ctReport(study: Study): Promise<Report> {
  const { quick, builtIn } = study.options;
  const size = quick ? 32 : undefined;
  const sources = await trainAll(study, { size, ...(quick && { slices: 2, steps: 2 }) });
  const regularizers = await Promise.all([...sources.values()].map(regularizerNamed));
  const { results, slices, simulation, shown } = await study.compare([...sources.values()], { size });

  const rows = results.map(({ psnr, ssim, parameters }, i) => {
    const outcome = regularizers[i]?.outcome;
    const cost = outcome ? [whole(outcome.budget), (outcome.seconds / 60).toFixed(1)] : ['', ''];
    return [
      compared[i].title,
      psnr.toFixed(2),
      ssim.toFixed(3),
      parameters ? whole(parameters) : '',
      ...cost,
      ...compared[i].paper,
    ];
  });
  const panels: Panel[] = [
    { name: 'truth', label: 'Ground truth', image: shown.truth, window: [0.1, 0.8] },
    ...compared.map(({ model, title }, i): Panel => {
      const label = `${title}, ${results[i].perSlice[shown.slice].psnr.toFixed(2)} dB`;
      return { name: model, label, image: shown.images[i], window: [0.1, 0.8] };
    }),
  ];
  const details = panels.map((panel) => ({
    ...panel,
    image: centreCrop(panel.image, Math.ceil(Math.min(panel.image.rows, panel.image.columns) * 0.375)),
  }));
  const filters = compared.flatMap(({ model, title }, i) => {
    const { K, V = K } = regularizers[i]?.parameters ?? {};
    return V ? filterPanel(model, title, V) : [];
  });

  return {
    title: 'Sparse-view CT with learned convex regularizers',
    introduction: [
      `This repeats the CT experiment of ${citation}.`,
      `${slices} test slices of ${shown.truth.rows}×${shown.truth.columns}, each scaled to [0, 1], were projected to ${simulation.views} parallel views of ${simulation.bins} bins, with Gaussian noise of deviation ${simulation.noise}. ` +
        `The regularizers are ${builtIn ? "Tomaid's built-in ones" : `trained on ${regularizers[1]?.outcome?.slices} other slices`}.`,
    ],
    parts: [
      {
        name: 'scores',
        caption:
          "Means over the test slices, unclipped, with a data range of 1. Training cost is in operator evaluations for each slice and in minutes; the ICNN's is on top of the FoE that it starts from. The paper's figures are of one other slice, and slices differ by several dB.",
        table: {
          headings: ['Method', 'PSNR (dB)', 'SSIM', 'Parameters', 'Evaluations', 'Minutes', 'Paper PSNR', 'Paper SSIM'],
          rows,
        },
      },
      {
        name: 'slice',
        caption: `Test slice ${shown.slice + 1} of ${slices}, shown from 0.1 (black) to 0.8 (white).`,
        panels,
        across: 4,
      },
      { name: 'detail', caption: 'The centre of the same slice.', panels: details, across: 4 },
      {
        name: 'filters',
        caption: "The first layer's 5×5 filters, each scaled to its largest weight. Grey is 0.",
        panels: filters,
        across: 1,
      },
    ],
  };
}
