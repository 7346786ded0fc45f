/** How closely a reconstruction is solved, and how its solver judges that. */
import { pixelIndex, type Expression } from '../../backend/expression.js';
import { guessedModulus } from '../../bilevel/modulus.js';
import { fieldRadius, type Geometry } from '../../core/geometry.js';
import { range, sum } from '../../core/numbers.js';
import type { Model } from '../../models/model.js';
import { scannedArc } from '../../operators/ray-weights.js';
import type { SolverName } from '../../solvers/inner-solver.js';
import type { DataTerm } from '../../solvers/problem.js';
import type { StoppingRule } from '../../solvers/stopping.js';
import { Trail } from '../../solvers/trail.js';

/** This moves the PSNR of the paper's experiment by about 0.03 dB. */
export const usualTolerance = 5e-4;

/** A guide is solved to this, whatever is asked of the result: so it was in training. */
export const guideTolerance = 1e-3;

/** A guided result is no more exact than its guide. Its PSNR is then within about 0.02 dB of the minimiser's. */
export function defaultTolerance(model?: Model): number {
  return model?.guide ? guideTolerance : usualTolerance;
}

/** The guessed modulus overstates a FoE's error at least fourfold, and a reconstruction proves nothing with it. */
const boldness = 3;

/**
 * Where a scan leaves part of the image to R alone, that part can take thousands of iterations to come to rest. Unless
 * an accuracy was asked for, a solve ends after so many, once its residual is small, and reports the error that is left.
 */
function patienceOn(geometry: Geometry): number {
  return Math.max(missesWedge(geometry) ? 20 : 200, 2 ** 22 / (geometry.rows * geometry.columns));
}

function missesWedge({ angles }: Geometry): boolean {
  return scannedArc(angles) < 0.85 * Math.PI;
}

/**
 * Weights with a mean of about 1: even where the detector reaches, and 0 in the corners beyond. Undefined if there are
 * none. The scan does not determine those corners, and they would take several times as long as the rest to come to rest.
 */
function fieldOfView(geometry: Geometry): Expression | undefined {
  const { rows, columns, pixelSize } = geometry;
  const radius = Math.max(fieldRadius(geometry) / pixelSize, 1);
  if (radius >= Math.hypot(rows - 1, columns - 1) / 2) return undefined;
  const halfChordAt = (row: number) => Math.sqrt(Math.max(radius ** 2 - (row - (rows - 1) / 2) ** 2, 0));
  const area = sum(range(rows).map((row) => Math.min(2 * halfChordAt(row), columns)));
  const [y, x] = [pixelIndex('row').minus((rows - 1) / 2), pixelIndex('column').minus((columns - 1) / 2)];
  return x
    .squared()
    .plus(y.squared())
    .minus(radius ** 2)
    .ifPositive(0, (rows * columns) / area);
}

/** Edges creep into a missing wedge so slowly that the distance is about this many times what a trail shows. */
const wedgeCaution = 3;

/**
 * The least share of the residual's bound that counts as the distance. Where R is stiff, the bound overstates L-BFGS's up to
 * fifteen times. FISTA, which keeps x ≥ 0, has no preconditioner: it first removes the residual and leaves the distance.
 */
const shareOfResidual = { lbfgs: 1 / 16, fista: 1 };

/** For one solve. `isAsked` says that the user gave a tolerance or a number of iterations. */
export function judgingOf(
  { forward, nonnegative }: Pick<DataTerm, 'forward' | 'nonnegative'>,
  solver: SolverName,
  isAsked: boolean,
): Pick<StoppingRule, 'modulus' | 'field' | 'trail' | 'settlesAfter'> {
  const { geometry } = forward;
  const modulus = (geometry ? boldness : 1) * guessedModulus(forward);
  // Denoising needs no trail, because its modulus is known.
  if (!geometry || solver !== 'lbfgs') return { modulus };
  return {
    modulus,
    field: fieldOfView(geometry),
    trail: new Trail(
      nonnegative ? shareOfResidual.fista : shareOfResidual.lbfgs,
      missesWedge(geometry) ? wedgeCaution : 1,
    ),
    settlesAfter: isAsked ? Infinity : patienceOn(geometry),
  };
}
