/**
 * How far the automatic weight falls short of the best one, over views and noise.
 * node test/bench/auto-weight.js IMAGES [REGULARIZER] [SLICE]
 */
import { download } from '../../dist/engine/backend/scope.js';
import { findImages, loadRegularizer, psnr } from '../../dist/engine/index.js';
import { openBackend } from '../../dist/engine/jobs/backends.js';
import { fitToScan } from '../../dist/engine/jobs/reconstruction/auto-weight.js';
import { Reconstruction, reconstructBatch, scaledStack } from '../../dist/engine/jobs/reconstruction/reconstructor.js';
import { measure, readTruth } from '../../dist/engine/jobs/simulation/measure.js';
import { resolveSimulation, simulatedGeometry } from '../../dist/engine/jobs/simulation/options.js';
import { methodOf } from '../../dist/engine/methods/methods.js';
import { createForward } from '../../dist/engine/operators/forward.js';
import { searchWeight } from '../../dist/engine/solvers/weight-search.js';

const [images, name = 'foe', slice = 3] = process.argv.slice(2);
const [series] = (await findImages([images])).series;
const regularizer = await loadRegularizer(name);
const cases = [
  [60, 0.5],
  [60, 4],
  [72, 3],
  [120, 1],
  [200, 2],
  [400, 0.5],
  [400, 4],
];

console.log('| views | noise | γ, auto | intensity | PSNR, auto | γ, best | PSNR, best | loss (dB) |');
for (const [views, noise] of cases) {
  const scope = await openBackend({});
  const simulation = resolveSimulation({ views, noise }, [series]);
  const forward = createForward(scope, simulatedGeometry(simulation, series));
  const truth = await readTruth([{ series, index: Number(slice) }], simulation);
  const sinogram = measure(scope, forward, truth, simulation);

  const tuned = await fitToScan(scope.backend, forward.geometry, sinogram, regularizer, { isSimulated: true });
  const auto = psnr((await reconstructBatch(scope.backend, forward, sinogram, tuned)).images, truth);
  // The best weight is found with the truth, at the same intensity.
  const reconstruction = new Reconstruction(scope, forward, scaledStack(sinogram, 1 / tuned.intensity));
  const lossAt = async (gamma) => {
    const x = await reconstruction.solve(methodOf(regularizer).model, { ...regularizer, gamma });
    return -psnr(scaledStack(download(x), tuned.intensity), truth);
  };
  const best = await searchWeight(lossAt, tuned.gamma, 1.25);
  const cells = [
    tuned.gamma.toPrecision(3),
    tuned.intensity.toFixed(2),
    auto.toFixed(2),
    best.weight.toPrecision(3),
    (-best.loss).toFixed(2),
    (-best.loss - auto).toFixed(2),
  ];
  console.log(`| ${[views, noise, ...cells].join(' | ')} |`);
  scope.dispose();
}
