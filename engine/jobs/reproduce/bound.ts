/** The paper's a-posteriori bounds against the true errors, on random problems that meet their assumptions. */
import { boundExperiment } from '../../bilevel/certified/bound-experiment.js';
import { boundedQuantities } from '../../bilevel/certified/bounds.js';
import { quantile, range, rounded } from '../../core/numbers.js';
import { valueRange } from '../../core/stack.js';
import type { Series } from '../../reports/plot.js';
import type { Report } from '../../reports/report.js';
import { citation, type Study } from './study.js';

export async function boundReport({ options: { seed, quick } }: Study): Promise<Report> {
  const problems = quick ? 4 : 40;
  const tolerances = range(8).map((decade) => 10 ** -(decade + 1));
  const all = boundExperiment({ seed, problems, tolerances });
  const byQuantity = boundedQuantities.map((quantity) => ({
    quantity,
    rows: all.filter((row) => row.quantity === quantity),
  }));

  const rows = byQuantity.map(({ quantity, rows }) => {
    const ratios = rows.map(({ bound, error }) => bound / error);
    const failures = rows.filter(({ bound, error }) => bound < error).length;
    return [
      quantity,
      `${failures} of ${rows.length}`,
      ...[0, 0.5, 1].map((share) => String(rounded(quantile(ratios, share)))),
    ];
  });
  const { min, max } = valueRange(all.map(({ error }) => error).filter((error) => error > 0));
  const dots = byQuantity.map(({ quantity, rows }, colour): Series => ({
    label: quantity,
    colour,
    style: 'dots',
    points: rows.map(({ error, bound }) => [error, bound]),
  }));
  const medians = (['bound', 'error'] as const).map((key): Series => {
    const { rows } = byQuantity[byQuantity.length - 1];
    const points = tolerances.map(
      (tolerance) =>
        [
          tolerance,
          quantile(
            rows.filter((row) => row.tolerance === tolerance).map((row) => row[key]),
            0.5,
          ),
        ] as const,
    );
    return {
      label: key === 'bound' ? 'bound' : 'true error',
      colour: key === 'bound' ? 0 : 1,
      style: key === 'bound' ? 'solid' : 'dashed',
      points,
    };
  });

  return {
    title: 'A-posteriori bounds against the true error',
    introduction: [
      `This tests the error bounds of ${citation}.`,
      `${problems} random saddle-point problems with smooth, strongly convex f* and g, half with a dense K and half with filters, were solved by the inexact piggyback at ${tolerances.length} tolerances. The true values are solved to 10⁻¹⁴ in float64.`,
    ],
    parts: [
      {
        name: 'ratios',
        caption: 'The bound divided by the true error. A certified bound is never below 1.',
        table: { headings: ['Quantity', 'Bounds below the error', 'Least', 'Median', 'Greatest'], rows },
      },
      {
        name: 'bound-against-error',
        caption: 'Every solve. A point below the line would be a bound that failed.',
        plot: {
          x: { label: 'True error', log: true },
          y: { label: 'Bound', log: true },
          series: [
            ...dots,
            {
              label: 'bound = error',
              style: 'solid',
              points: [
                [min, min],
                [max, max],
              ],
            },
          ],
        },
      },
      {
        name: 'hypergradient',
        caption: "The hypergradient's bound and true error, as medians over the problems.",
        plot: {
          x: { label: 'Tolerance on x, y, X and Y', log: true },
          y: { label: 'Error of the hypergradient', log: true },
          series: medians,
        },
      },
    ],
  };
}
