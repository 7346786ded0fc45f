/**
 * Learned Primal-Dual (Adler and Öktem, IEEE Trans. Med. Imaging 37(6), 2018), started from the FBP. Each of its two
 * iterations runs one small network on sinograms and one on images, with A scaled to a norm of about 1:
 *
 *   r = Ax − y,   h ← h + Γ(r, y, h),   u ← Λ(x, Aᵀ(r + h₀), FBP − x, u),   x ← x + u₀
 */
import type { Projector, Tensor } from '../backend/backend.js';
import { convolve, shapeOf, total, type Expression } from '../backend/expression.js';
import { Scope } from '../backend/scope.js';
import type { Geometry } from '../core/geometry.js';
import type { Parameters } from '../core/parameters.js';
import { scaled, trainedInputs } from '../operators/filters.js';
import { filterGain, layersOf, type NetworkName } from './lpd-shapes.js';
import type { Tape } from './lpd-tape.js';

/** These bring what the networks read and write to a size of about 1, for images in [0, 1]. */
const scales = { image: 4, imageMiddle: 0.3, residual: 40, update: 0.1 };

/** The network for one geometry. */
export class LpdNetwork {
  private readonly projector: Projector;
  /** ‖A1‖/‖1‖, which is a little under ‖A‖: the top singular vector is nearly flat. */
  private readonly operatorNorm: number;

  /** Its projector lasts as long as `scope`. */
  constructor(scope: Scope, geometry: Geometry) {
    const { rows, columns, angles, bins } = geometry;
    this.projector = scope.own(scope.backend.projector(geometry));
    using passing = new Scope(scope.backend);
    const ones = passing.zeros({ slices: 1, channels: 1, rows, columns }).set(1);
    const sinogram = passing.zeros({ ...ones.shape, rows: angles.length, columns: bins });
    this.projector.project(ones, sinogram);
    const [[squaredNorm]] = scope.backend.evaluate({ sums: [sinogram.squared()] }).sums;
    this.operatorNorm = Math.sqrt(squaredNorm / (rows * columns));
  }

  run(tape: Tape, parameters: Parameters, sinogram: Tensor, fbp: Tensor): Tensor {
    const { projector, operatorNorm } = this;
    const [A, At] = [projector.project.bind(projector), projector.backproject.bind(projector)];
    /** It reads the channels of all its inputs in turn. */
    const layer = (name: string, inputs: Expression[]) => {
      let end = 0;
      const terms = inputs.map((input) => {
        const bank = trainedInputs(name, parameters[name], end, (end += shapeOf(input).channels));
        return convolve(scaled(bank, filterGain), input);
      });
      return tape.store(total(terms));
    };
    const network = (name: NetworkName, inputs: Expression[]) => {
      const [first, ...others] = layersOf(name);
      return others.reduce((features, next) => layer(next, [features.atLeast(0)]), layer(first, inputs));
    };
    const residualOf = (x: Tensor) =>
      tape
        .applyLinear(A, At, x, sinogram.shape)
        .minus(sinogram)
        .times(scales.residual / operatorNorm);
    const direction = (residual: Expression, h: Expression) =>
      tape.applyLinear(At, A, tape.store(residual.plus(firstChannel(h))), fbp.shape).over(operatorNorm);
    const centred = (x: Tensor) => x.times(scales.image).minus(scales.image * scales.imageMiddle);
    const updated = (x: Tensor, update: Expression) => tape.store(x.plus(update.times(scales.update)));
    const y = sinogram.over(operatorNorm);

    const r0 = residualOf(fbp);
    const h0 = network('dual0', [r0, y]);
    const u = network('primal0', [centred(fbp), direction(r0, h0)]);
    const x = updated(fbp, firstChannel(u));

    const r1 = residualOf(x);
    const h1 = h0.plus(network('dual1', [r1, y, h0]));
    const removed = fbp.minus(x).times(scales.image);
    return updated(x, network('primal1', [centred(x), direction(r1, h1), removed, u]));
  }
}

function firstChannel(value: Expression): Expression {
  const inputs = shapeOf(value).channels;
  return convolve({ outputs: 1, inputs, size: 1, weights: new Float32Array(inputs).fill(1, 0, 1) }, value);
}
