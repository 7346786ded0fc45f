/** What options and their values are called on the screen. An option that is not listed is called by its name. */
import { capitalised } from './format.js';

const labels: Partial<Record<string, string>> = {
  // Scans and simulations
  size: 'Image size',
  arc: 'Arc in degrees',
  noise: 'Noise σ',
  photons: 'Photons per ray',
  scale: 'Scale values',
  centre: 'Centre of rotation',
  dataset: 'Array in the file',
  axes: 'Order of the axes',
  angles: 'File of angles',
  bothEnds: 'Both ends of the arc',
  values: 'The values are',
  flats: 'Flat fields',
  darks: 'Dark fields',
  calibrationScale: 'Scale of flats and darks',
  openBeam: 'Bins of open beam',
  sourceDistance: 'Source to axis',
  detectorDistance: 'Source to detector',
  lengthUnit: 'Unit of length',
  keepViews: 'Views to keep',
  prepare: 'Preparation',
  z: 'Positions z (mm)',
  thickness: 'Slice thickness (mm)',
  water: 'Water μ (1/mm)',
  tags: 'Missing tags',
  zDirection: 'Direction of z',
  // Solving
  subject: 'What it shows',
  filter: 'FBP filter',
  textbookFbp: 'Textbook FBP',
  nonnegative: 'Keep x ≥ 0',
  intensity: 'Value taken as 1',
  maxIterations: 'Iteration limit',
  // Training
  target: 'Learn against',
  upright: 'No turns or flips',
  budget: 'Iteration budget',
  minGain: 'Convergence threshold',
  start: 'Initial filters',
  hidden: 'Hidden widths',
  gamma: 'Weight γ',
  w: 'Smoothing width w',
  ridge: 'Ridge μ',
  cropSteps: 'Steps on crops',
  crops: 'Number of crops',
  noiseRange: 'Range of noise (×)',
  viewRange: 'Range of views (×)',
  solver: 'Inner solver',
  direction: 'Search direction',
  fixed: 'Fixed α, ε and δ',
  iterations: 'Fixed iterations',
  warmup: 'Warm-up steps',
  warmupSlices: 'Warm-up slices',
  alpha: 'Initial step size α₀',
  epsilon: 'Initial tolerance ε₀',
  delta: 'Initial tolerance δ₀',
  rhoDown: 'Backtracking factor ρ↓',
  rhoUp: 'Step growth ρ↑',
  nuDown: 'Tolerance decrease ν↓',
  nuUp: 'Tolerance increase ν↑',
  deltaPower: 'Exponent of δ',
  lambda: 'Sufficient decrease λ',
  backtracks: 'Backtracking limit',
  outerStep: 'Outer layer’s step',
};

/** `binSize` is "Bin size". */
export const labelOf = (name: string) =>
  labels[name] ?? capitalised(name.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`));

/** What is called otherwise in a training on left-out views. */
export const labelsWithoutTruth: Record<string, string> = { cropSteps: 'Steps on windows', start: 'Start from' };

export const runLabelOf = (name: string, hasTruth: boolean) =>
  (hasTruth ? undefined : labelsWithoutTruth[name]) ?? labelOf(name);

const spellings = new Map(
  Object.entries({
    ct: 'CT',
    hu: 'HU range',
    minmax: 'min to max',
    lbfgs: 'L-BFGS',
    pdhg: 'PDHG',
    'ram-lak': 'Ram-Lak',
    hann: 'Hann',
    gaussian: 'Gaussian',
    'line-integrals': 'line integrals',
    default: 'fastest',
    um: 'µm',
  }),
);

export const choiceName = (choice: string) => spellings.get(choice) ?? choice;

/** The engine names an option by its flag. Here it has a label: `--bin-size` is “Bin size”. HDF5's own words are left out. */
export function explain({ message }: { message: string }): string {
  return message
    .replace(/(?<=as HDF5) \(.*\)(?=\. )/, '')
    .replace(/Use --regularizer (?=\S)/g, 'Use ')
    .replace(
      /(?<=^|[\s(])--([a-z][a-z-]*)/g,
      (_, flag: string) => `“${labelOf(flag.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase()))}”`,
    );
}

/** What a step of the preparation did. The slice that it names is counted in the file, and not as the viewer counts. */
export const findingOf = ({ summary }: { summary: string }) =>
  explain({ message: summary.replace(/^Slice \d+: /, '') });
