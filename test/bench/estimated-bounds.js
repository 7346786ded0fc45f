/**
 * How often, and how far, the estimated bounds of a model with kinks fall short of the true error on real pictures:
 * `npm run build && node test/bench/estimated-bounds.js --pictures IMAGES`. It prints a Markdown table.
 */
import { Command } from 'commander';
import { CpuBackend } from '../../dist/engine/backend/cpu/cpu-backend.js';
import { Scope } from '../../dist/engine/backend/scope.js';
import { guessedModulus } from '../../dist/engine/bilevel/modulus.js';
import { mean, quantile, rounded } from '../../dist/engine/core/numbers.js';
import { unflatten } from '../../dist/engine/core/parameters.js';
import { Random } from '../../dist/engine/core/random.js';
import { methodNamed, methodOf } from '../../dist/engine/methods/methods.js';
import { builtInRegularizers, loadRegularizer } from '../../dist/engine/jobs/catalogue.js';
import { measure, readTruth } from '../../dist/engine/jobs/simulation/measure.js';
import { simulatedGeometry, resolveSimulation } from '../../dist/engine/jobs/simulation/options.js';
import {
  allSlices,
  drawSlices,
  findSeries,
  withoutQuarterDoseTwins,
} from '../../dist/engine/jobs/simulation/slices.js';
import { startingTheta } from '../../dist/engine/models/model.js';
import { createForward, firstGuess, noiseGain } from '../../dist/engine/operators/forward.js';
import { innerSolver } from '../../dist/engine/solvers/inner-solver.js';
import { dataTermOf } from '../../dist/engine/solvers/problem.js';

const options = new Command()
  .requiredOption('--pictures <images...>', 'pictures to denoise')
  .option('--crop <n>', 'their side', Number, 128)
  .option('--crops <n>', 'how many', Number, 4)
  .option('--denoiser <name or file>', 'for denoising', 'learned-tv')
  .option('--reference <n>', 'the most iterations of a reference solve', Number, 6000)
  .option('--threads <n>', 'by default, every core', Number)
  .parse()
  .opts();

/** Tolerances, as shares of ‖∇ℓ‖ for x and of ‖∇ℓ‖/μ for X. Training starts near 10⁻³ and 10⁻². */
const shares = { x: [1e-1, 1e-2, 1e-3], X: [1e-1, 1e-2, 1e-3] };
const warmShares = { x: 1e-3, X: 1e-2 };
const ridge = 1e-8;
const backend = new CpuBackend({ threads: options.threads });
const quiet = { progress() {}, note() {}, warn: console.error };
const norms = (value) => backend.evaluate({ sums: [value.squared()] }).sums[0].map(Math.sqrt);

/** A model's name with no built-in file stands for its starting filters. */
async function regularizerFor(name, noise) {
  const model = methodNamed(name).model;
  if (!model || builtInRegularizers().some((builtIn) => builtIn.name === name)) return loadRegularizer(name);
  console.log(`There is no built-in ${name}: using its designed starting filters.`);
  const parameters = unflatten(model.shapes, startingTheta(model, 'designed', new Random(0)));
  return { model: name, parameters, gamma: model.gammaPerNoise * noise, w: 0.01 };
}

/** With each weight changed by about 3%, as by a step of training. */
function shaken({ parameters, ...weights }) {
  const random = new Random(0);
  const arrays = Object.entries(parameters).map(([name, { shape, data }]) => [
    name,
    { shape, data: data.map((weight) => weight * (1 + 0.03 * random.normal())) },
  ]);
  return { ...weights, parameters: Object.fromEntries(arrays) };
}

async function rowsFor(scope, paths, name, count, given) {
  const series = await findSeries(paths, undefined, quiet);
  const simulation = resolveSimulation(given, series);
  const truth = await readTruth(drawSlices(withoutQuarterDoseTwins(allSlices(series)), count, 0), simulation);
  const forward = createForward(scope, simulatedGeometry(simulation, truth));
  const regularizer = await regularizerFor(name, simulation.noise * noiseGain(forward.geometry));
  const { model } = methodOf(regularizer);
  const penalty = model.penalty(regularizer);
  const data = dataTermOf(scope, forward, measure(scope, forward, truth, simulation), { ridge });
  const solver = innerSolver('pdhg', data, penalty);
  const state = () => solver.stateShapes().map((shape) => scope.zeros(shape));
  const [solution, adjoint] = [state(), state()];
  const target = scope.upload(truth);
  const lossGradient = solution[0].minus(target);

  const modulus = guessedModulus(forward);
  const rule = (tolerance, more) => ({ tolerance, modulus, maxIterations: 3000, ...more });
  firstGuess(forward, data.measurements, solution[0]);
  await solver.solve(solution, rule(0.025 * mean(norms(lossGradient))));
  const slope = mean(norms(lossGradient));
  firstGuess(forward, data.measurements, solution[0]);
  for (const block of solution.slice(1)) block.set(0);

  // Training starts each solve from the last step's. A residual bounds the error from any start, but a speed may not.
  const warm = { x: state(), X: state() };
  const neighbour = innerSolver('pdhg', data, model.penalty(shaken(regularizer)));
  warm.x[0].set(solution[0]);
  await neighbour.solve(warm.x, rule(warmShares.x * slope));
  await neighbour.solveAdjoint(warm.x, warm.x[0].minus(target), warm.X, rule((warmShares.X * slope) / modulus));

  /** One solve, paused at each tolerance, and then run on as the reference. */
  async function rowsOf(quantity, scale, cold, solve) {
    const stops = [];
    const stopAt = async (start, from, share) => {
      const { errors: bounds } = await solve(from, rule(share * scale));
      stops.push({ start, share, bounds, at: scope.store(from[0]) });
    };
    for (const share of shares[quantity]) await stopAt('cold', cold, share);
    await stopAt('warm', warm[quantity], warmShares[quantity]);
    const long = { maxIterations: options.reference, fixed: true };
    const { errors: floor } = await solve(cold, rule(0, long));
    return stops.map(({ start, share, bounds, at }) => {
      const ratios = norms(at.minus(cold[0])).map((error, slice) => error / bounds[slice]);
      const figures = [
        quantile(ratios, 0.5),
        Math.max(...ratios),
        Math.max(...floor.map((error, slice) => error / bounds[slice])),
      ];
      const short = `${ratios.filter((ratio) => ratio > 1).length} of ${ratios.length}`;
      const problem = `${regularizer.model}, ${simulation.task}, ${truth.rows}²`;
      return [
        problem,
        quantity,
        start,
        share,
        rounded(share * scale),
        short,
        ...figures.map((figure) => figure.toPrecision(2)),
      ];
    });
  }
  return [
    ...(await rowsOf('x', slope, solution, (from, stop) => solver.solve(from, stop))),
    ...(await rowsOf('X', slope / modulus, adjoint, (from, stop) =>
      solver.solveAdjoint(solution, lossGradient, from, stop),
    )),
  ];
}

const scope = new Scope(backend);
const { pictures, denoiser, crops, crop } = options;
const header = [
  'Problem',
  'Of',
  'Start',
  'Share',
  'Tolerance',
  'Fell short',
  'Error/bound, median',
  'Worst',
  'Reference',
];
const rows = await rowsFor(scope, pictures, denoiser, crops, { task: 'denoise', size: crop });
for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
scope.dispose();
