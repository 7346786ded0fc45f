/** Headings for the commands that have many flags. They follow the engine's schemas, so a new option finds its place. */
import { flagOf } from '../../engine/core/errors.js';
import { ctPdOptions } from '../../engine/scans/ct-pd/options.js';
import { scanOptionsSchema } from '../../engine/scans/scan-options.js';
import { methodOptions } from '../../engine/jobs/reconstruction/method.js';
import { outputOptions } from '../../engine/jobs/reconstruction/output.js';
import { simulationOptions } from '../../engine/jobs/simulation/options.js';
import * as training from '../../engine/jobs/training/options.js';
import type { Flag } from './flags.js';

/** Headings in order, each with the names of its options. An option goes under the first that has it. */
type Groups = Record<string, readonly string[]>;

const namesIn = ({ shape }: { shape: object }) => Object.keys(shape);
const without = (names: string[], others: string[]) => names.filter((name) => !others.includes(name));

const first = 'What most people need';
export const otherHeading = 'Other options:';

const ctPd = namesIn(ctPdOptions);
const onlyForScans = ['scans', 'target', 'references', 'keepViews', 'textbookFbp', 'answers'];

const trainingGroups: Groups = {
  'Choosing the slices': without(namesIn(training.dataOptions), [...onlyForScans, 'scan']),
  'The simulated scan': namesIn(simulationOptions),
  'The model': namesIn(training.modelOptions),
  'When to stop': namesIn(training.limitOptions),
  'Training on measured scans': [...onlyForScans, ...namesIn(scanOptionsSchema).map((name) => `scan-${name}`)],
  'The stage on crops or windows': namesIn(training.cropOptions),
  'MAID and its solvers': namesIn(training.maidOptions),
};

const reconstructionGroups: Groups = {
  'The output': namesIn(outputOptions),
  'The method': ['regularizer', 'model', ...namesIn(methodOptions)],
  'Reading and preparing the scan': ['answers', 'saveAnswers', ...without(namesIn(scanOptionsSchema), ctPd)],
  "A scanner's projections": ctPd,
};

const prefixed = (prefix: string, groups: Groups): Groups =>
  Object.fromEntries(Object.entries(groups).map(([heading, names]) => [`${heading} (${prefix})`, names]));

const groupsOf: Partial<Record<string, Groups>> = {
  train: { [first]: ['out', 'model', 'validate', 'slices', 'size', 'minutes', 'steps', 'resume'], ...trainingGroups },
  reconstruct: { [first]: ['out', 'regularizer', 'weight', 'size', 'slices', 'centre'], ...reconstructionGroups },
  evaluate: {
    [first]: ['regularizer', 'series', 'size'],
    'The simulated scan': namesIn(simulationOptions),
    'The method': ['model', ...namesIn(methodOptions)],
  },
  sweep: {
    [first]: ['out', 'grid', 'scan', 'shards', 'volume', 'resume', 'gather'],
    'On a cluster': ['slurm', 'sbatch', 'atOnce', 'wait', 'index', 'modelFiles'],
    ...prefixed('with --grid', trainingGroups),
    ...prefixed('with --scan', reconstructionGroups),
  },
};

/** The flags in the order of their headings, and marked with them. Undefined for a command that needs none. */
export function underHeadings(command: string, flags: readonly Flag[]): Flag[] | undefined {
  const groups = groupsOf[command];
  if (!groups) return undefined;
  const placed = new Set<Flag>();
  for (const [heading, names] of Object.entries(groups)) {
    for (const name of names) {
      const flag = flags.find(({ option }) => option.long === flagOf(name));
      if (!flag || placed.has(flag)) continue;
      for (const option of [flag.option, flag.negation]) option?.helpGroup(`${heading}:`);
      placed.add(flag);
    }
  }
  return [...new Set([...placed, ...flags])];
}
