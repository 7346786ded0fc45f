/**
 * How the estimated bounds on a smooth model's loss compare with its true error, which a far tighter solve gives.
 * node test/bench/loss-bounds.js IMAGES REGULARIZER [SIZE] [views]
 * With the word `views`, the loss is the misfit on left-out views.
 */
import { download, Scope } from '../../dist/engine/backend/scope.js';
import { PiggybackOracle } from '../../dist/engine/bilevel/piggyback-oracle.js';
import { mean, range } from '../../dist/engine/core/numbers.js';
import { flatten } from '../../dist/engine/core/parameters.js';
import { Random } from '../../dist/engine/core/random.js';
import { createStack } from '../../dist/engine/core/stack.js';
import { findImages, loadRegularizer } from '../../dist/engine/index.js';
import { openBackend } from '../../dist/engine/jobs/backends.js';
import { Reconstruction } from '../../dist/engine/jobs/reconstruction/reconstructor.js';
import { measure, readTruth } from '../../dist/engine/jobs/simulation/measure.js';
import { resolveSimulation, simulatedGeometry } from '../../dist/engine/jobs/simulation/options.js';
import { leaveOut } from '../../dist/engine/jobs/training/left-out.js';
import { methodOf } from '../../dist/engine/methods/methods.js';
import { createForward, noiseGain } from '../../dist/engine/operators/forward.js';

const [images, name, size = 512, target = 'truth'] = process.argv.slice(2);
const [series] = (await findImages([images])).series;
const regularizer = await loadRegularizer(name);
const { model } = methodOf(regularizer);
const scope = await openBackend({});
const simulation = resolveSimulation({ size: Number(size) }, [series]);
const geometry = simulatedGeometry(simulation, series);
const forward = createForward(scope, geometry);
const truth = await readTruth(
  range(4).map((index) => ({ series, index })),
  simulation,
);
const sinograms = measure(scope, forward, truth, simulation);
const pairs =
  target === 'views'
    ? leaveOut(scope, { geometry, sinograms, offsets: createStack(4, 1, geometry.bins) })
    : { forward, measurements: sinograms, truth };

const { noise, geometry: trainedOn } = regularizer.setup;
const gamma = (regularizer.gamma * simulation.noise * noiseGain(geometry)) / (noise * noiseGain(trainedOn));
const first = new Reconstruction(new Scope(scope.backend), pairs.forward, pairs.measurements);
const guides = model.guide && download(await first.solveRoughly(model, { ...regularizer, gamma }));
const setup = { model, gamma, w: regularizer.w, ridge: 1e-8, solver: 'lbfgs', batchSize: 4, maxIterations: 1500 };
const theta = flatten(model.shapes, regularizer.parameters);
const oracle = new PiggybackOracle(scope, setup, [{ ...pairs, guides }], theta);

// As training does: a rough solve, and the modulus measured there. Tolerances are shares of √(2ℓ), of which training begins with 1.
const unit = () => (target === 'views' ? 0.3 : 1) * 1.25e-3 * Math.sqrt(2 * mean(oracle.sliceLosses()));
await oracle.solve('current', 20 * unit());
await oracle.measureModulus();

async function row(start, point) {
  const found = [];
  for (const times of [10, 3, 1, 0.3]) found.push(await oracle.solve(point, times * unit()));
  const { value: exact } = await oracle.solve(point, 0.02 * unit());
  const shares = found.map(
    ({ value, lower, upper }) => (exact - value) / (exact > value ? upper - value : lower - value),
  );
  console.log(`| ${[name, size, target, start, ...shares.map((share) => share.toFixed(3))].join(' | ')} |`);
}

console.log('| regularizer | size | loss | start | error/bound at 10 ε₀ | 3 ε₀ | ε₀ | 0.3 ε₀ |');
await row('cold', 'current');
const random = new Random(0);
const moved = theta.map((weight) => weight * (1 + 0.01 * random.normal()));
oracle.propose(moved);
await row('warm', 'trial');
