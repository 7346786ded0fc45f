import type { ModelReport } from '../../engine/index.js';
import { brief, table } from './text.js';

const verdicts: Record<ModelReport['convexity'], string> = {
  convex: 'It says that it is convex, and no test contradicts that.',
  unproven: 'It was convex in every test. If you know that it always is, add "convex: true" to get certified bounds.',
  'not convex': 'It is not convex. It can train, but the solvers find a local minimum, and its bounds will say so.',
};

export function checked({ name, parameters, checks, convexity }: ModelReport): string {
  const rows = checks.map((check) => [check.name, brief(check.error), brief(check.tolerance)]);
  const lines = table(['check', 'relative error', 'allowed'], rows);
  return `${lines}\n${name} has ${parameters} parameters, and its derivatives are right. ${verdicts[convexity]}`;
}
