import { OutOfMemoryError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import type { Backend, Evaluated, Evaluation, Projector, Tensor, ViewMap } from '../backend.js';
import { Confinable } from '../confinable.js';
import { assertSameShape, type Shape } from '../expression.js';
import type { Handle } from './binding.js';
import { deviceShape, DeviceTensor, onDevice } from './device-tensor.js';
import { Device } from './device.js';
import { evaluate } from './evaluate.js';
import { loadLibrary } from './library.js';
import { Selection } from './selection.js';
import { smear } from './smear.js';
import { SystemMatrix, type MemoryBudget } from './system-matrix.js';

const defaultBudget: MemoryBudget = { tableBytes: 2 ** 31, chunkEntries: 2 ** 23 };

/** A device that cannot hold chunks of this size will not be helped by smaller ones. */
const fewestChunkEntries = 2 ** 17;

export interface TensorflowOptions {
  /** Of TensorFlow's CPU device. The first backend of a process decides. */
  threads?: number;
  budget?: MemoryBudget;
}

/** Loads TensorFlow, or rejects with a TomaidError that says how to get it. */
export async function createTensorflowBackend({
  threads,
  budget = defaultBudget,
}: TensorflowOptions = {}): Promise<TensorflowBackend> {
  return new TensorflowBackend(new Device(loadLibrary(threads).kernels.binding), budget);
}

export class TensorflowBackend extends Confinable implements Backend {
  readonly name = 'tensorflow';
  /** Projectors of one geometry share a matrix. It outlives them until another is needed, for the next batch's sake. */
  private readonly matrices = new Map<string, { matrix: SystemMatrix; users: Set<Projector> }>();

  constructor(
    readonly device: Device,
    private budget: MemoryBudget,
  ) {
    super();
  }

  allocate(shape: Shape): Tensor {
    return this.withinMemory(() => new DeviceTensor(this, this.device, shape));
  }

  evaluate(work: Evaluation): Evaluated {
    return this.withinMemory(() => evaluate(this.device, work, this.confinedTo));
  }

  projector(geometry: Geometry): Projector {
    const key = JSON.stringify(geometry);
    if (!this.matrices.has(key)) this.releaseIdleMatrices();
    const { matrix, users } = this.matrices.get(key) ?? {
      matrix: new SystemMatrix(this.device, geometry, this.budget),
      users: new Set<Projector>(),
    };
    const check = ({ shape }: Tensor, sinograms: Tensor) => {
      if (!users.has(projector)) throw new RangeError('This projector has been disposed of.');
      assertPlanes(shape, geometry.rows, geometry.columns);
      assertPlanes(sinograms.shape, geometry.angles.length, geometry.bins);
    };
    const projector: Projector = {
      project: (images, out) => {
        check(images, out);
        this.mapColumns(images, out, (columns) => matrix.times(columns));
      },
      backproject: (sinograms, out) => {
        check(out, sinograms);
        this.mapColumns(sinograms, out, (columns) => matrix.transposeTimes(columns));
      },
      dispose: () => void users.delete(projector),
    };
    this.matrices.set(key, { matrix, users: users.add(projector) });
    return projector;
  }

  multiply(input: Tensor, matrix: Tensor, out: Tensor): void {
    const { device } = this;
    const { rows, columns } = input.shape;
    assertPlanes(input.shape, rows, columns);
    assertPlanes(out.shape, rows, out.shape.columns);
    assertSameShape(matrix.shape, { slices: 1, channels: 1, rows: columns, columns: out.shape.columns });
    this.map(input, out, (slices) =>
      device.run('MatMul', [
        device.reshape(slices, [-1, columns]),
        device.reshape(onDevice(matrix).handle, [columns, -1]),
      ]),
    );
  }

  premultiply(matrix: Tensor, input: Tensor, out: Tensor): void {
    const { device } = this;
    const { rows, columns } = input.shape;
    assertPlanes(input.shape, rows, columns);
    assertPlanes(out.shape, out.shape.rows, columns);
    assertSameShape(matrix.shape, { slices: 1, channels: 1, rows: out.shape.rows, columns: rows });
    this.map(input, out, (slices) =>
      device.run('BatchMatMulV2', [
        device.reshape(onDevice(matrix).handle, [1, -1, rows]),
        device.reshape(slices, [-1, rows, columns]),
      ]),
    );
  }

  smear(sinograms: Tensor, views: readonly ViewMap[], out: Tensor): void {
    assertPlanes(sinograms.shape, views.length, sinograms.shape.columns);
    assertPlanes(out.shape, out.shape.rows, out.shape.columns);
    this.mapColumns(sinograms, out, (columns) =>
      smear(this.device, columns, views, out.shape, this.budget.chunkEntries),
    );
  }

  dispose(): void {
    for (const { matrix } of this.matrices.values()) matrix.release();
    this.releaseIdleMatrices();
  }

  private releaseIdleMatrices(): void {
    for (const [key, { matrix, users }] of this.matrices) {
      if (users.size > 0) continue;
      matrix.release();
      this.matrices.delete(key);
    }
  }

  /** out = transform(input), in the slices that take part. */
  private map(input: Tensor, out: Tensor, transform: (slices: Handle) => Handle): void {
    const { device } = this;
    assertSameShape(out.shape, { ...out.shape, slices: input.shape.slices });
    const selection = new Selection(device, out.shape.slices, this.confinedTo);
    if (selection.slices.length === 0) return;
    const shape = deviceShape({ ...out.shape, slices: selection.slices.length });
    const compute = () => selection.merge(out, device.reshape(transform(selection.take(input)), shape));
    onDevice(out).replace(this.withinMemory(() => device.tidy(compute)));
  }

  /** As `map`, for a transform of matrices that have a slice in each column. */
  private mapColumns(input: Tensor, out: Tensor, transform: (columns: Handle) => Handle): void {
    const { device } = this;
    this.map(input, out, (slices) =>
      device.transpose(transform(device.transpose(device.reshape(slices, [slices.shape[0], -1])))),
    );
  }

  /** Where the device runs out of memory, gives up tables, shrinks the chunks and tries again. */
  private withinMemory<T>(work: () => T): T {
    for (;;) {
      try {
        return work();
      } catch (error) {
        const { tableBytes, chunkEntries } = this.budget;
        const canShrink = this.matrices.size > 0 && chunkEntries > fewestChunkEntries;
        if (!(error instanceof OutOfMemoryError && canShrink)) throw error;
        this.budget = { tableBytes: tableBytes / 4, chunkEntries: chunkEntries / 4 };
        for (const { matrix } of this.matrices.values()) matrix.release(this.budget);
      }
    }
  }
}

function assertPlanes(shape: Shape, rows: number, columns: number): void {
  assertSameShape(shape, { slices: shape.slices, channels: 1, rows, columns });
}
