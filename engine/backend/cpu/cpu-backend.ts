import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { coreCount } from '../../core/machine.js';
import { range } from '../../core/numbers.js';
import type { Backend, Evaluated, Evaluation, Projector, Tensor, ViewMap } from '../backend.js';
import { Confinable } from '../confinable.js';
import { assertSameShape, Expression, shapeOf, type Shape } from '../expression.js';
import { loadAddon, type Device, type Handles, type SimdLevel } from './addon.js';
import { compile } from './compile.js';
import { CpuProjector } from './cpu-projector.js';
import { allocateSlices, CpuTensor } from './cpu-tensor.js';
import { schedule, type Step } from './schedule.js';

export interface CpuOptions {
  /** By default, every core. Results do not depend on it. */
  threads?: number;
  /** By default TOMAID_SIMD, or else the widest that the processor has. */
  simd?: string;
}

/** The Backend on our own kernels. */
export class CpuBackend extends Confinable implements Backend {
  readonly name = 'cpu';
  readonly simd: SimdLevel;
  readonly threads: number;
  private readonly device: Device;
  private readonly lanes: number;

  constructor({ threads = coreCount(), simd = process.env.TOMAID_SIMD }: CpuOptions = {}) {
    super();
    const { Device, simdLevels } = loadAddon();
    const level = simdLevels.find((supported) => supported === (simd || supported));
    if (!level) throw new InputError(`This processor has no SIMD level "${simd}". It has ${simdLevels.join(', ')}.`);
    this.simd = level;
    this.threads = threads;
    this.device = new Device();
    this.lanes = this.device.open(level, threads);
  }

  allocate(shape: Shape): Tensor {
    return new CpuTensor(this, this.device, shape);
  }

  evaluate(work: Evaluation): Evaluated {
    const shape = commonShape(work);
    if (!shape) return { sums: [], filterGradients: [] };
    const slices = this.confinedTo ?? range(shape.slices);
    const steps = schedule(work);

    // A band reads rows of its neighbours through filters, so such a target is written to new buffers.
    const replacements = new Map(
      targetsReadAhead(steps).map((target) => [target, allocateSlices(this.device, target.shape, slices.length)]),
    );
    const { slots, stages } = compile(steps, {
      slices,
      source: (tensor) => this.handlesOf(tensor),
      target: (tensor) => replacements.get(tensor) ?? this.handlesOf(tensor),
    });
    const { rows, columns } = shape;
    const sumCount = work.sums?.length ?? 0;
    const totals = this.device.run({ slices: slices.length, rows, columns, slots, stages, sumCount });
    for (const [target, handles] of replacements) this.own(target).adopt(slices, handles);

    let taken = 0;
    const take = (count: number) => totals.slice(taken, (taken += count));
    const sums = range(sumCount).map(() => {
      const perSlice = new Array<number>(shape.slices).fill(0);
      take(slices.length).forEach((sum, index) => (perSlice[slices[index]] = sum));
      return perSlice;
    });
    const filterGradients = (work.filterGradients ?? []).map(({ input, output, size }) =>
      take(shapeOf(input).channels * shapeOf(output).channels * size * size),
    );
    return { sums, filterGradients };
  }

  projector(geometry: Geometry): Projector {
    return new CpuProjector(this.device, this.lanes, geometry, (tensor) => this.handlesOf(tensor));
  }

  multiply(input: Tensor, matrix: Tensor, out: Tensor): void {
    this.device.multiply(
      input.shape,
      this.handlesOf(input),
      this.own(matrix).handlesOf(),
      out.shape,
      this.handlesOf(out),
    );
  }

  premultiply(matrix: Tensor, input: Tensor, out: Tensor): void {
    assertSameShape(input.shape, { ...out.shape, rows: matrix.shape.columns });
    const [left, inputs, outs] = [this.own(matrix).handlesOf(), this.handlesOf(input), this.handlesOf(out)];
    for (const at of range(inputs.length))
      this.device.multiply(matrix.shape, left, inputs.subarray(at, at + 1), out.shape, outs.subarray(at, at + 1));
  }

  smear(sinograms: Tensor, views: readonly ViewMap[], out: Tensor): void {
    const maps = Float32Array.from(views.flatMap(({ numerator, denominator }) => [...numerator, ...denominator]));
    this.device.smear(sinograms.shape, this.handlesOf(sinograms), maps, out.shape, this.handlesOf(out));
  }

  /** Floating-point operations a second of multiply-adds that wait for nothing, on all of this backend's threads. */
  peakFlops(): number {
    return this.device.peakFlops();
  }

  dispose(): void {
    this.device.close();
  }

  private handlesOf(tensor: Expression): Handles {
    return this.own(tensor).handlesOf(this.confinedTo);
  }

  private own(tensor: Expression): CpuTensor {
    if (tensor instanceof CpuTensor && tensor.backend === this) return tensor;
    throw new RangeError('This tensor belongs to another backend.');
  }
}

function targetsReadAhead(steps: readonly Step[]): Tensor[] {
  const readAhead = new Set(steps.flatMap(({ work, lead }) => (work.kind === 'source' && lead > 0 ? work.source : [])));
  return steps.flatMap(({ work }) => (work.kind === 'assign' && readAhead.has(work.target) ? work.target : []));
}

/** The slices, rows and columns that all parts share; undefined where there is no work. */
function commonShape({ assign = [], sums = [], filterGradients = [] }: Evaluation): Shape | undefined {
  for (const [target, value] of assign) {
    if (value instanceof Expression && value.shape) assertSameShape(target.shape, value.shape);
  }
  const parts = [...assign.map(([target]) => target), ...sums, ...filterGradients.flatMap((g) => [g.input, g.output])];
  const shapes = parts.map((part) => ({ ...shapeOf(part), channels: 1 }));
  for (const shape of shapes) assertSameShape(shapes[0], shape);
  return shapes.at(0);
}
