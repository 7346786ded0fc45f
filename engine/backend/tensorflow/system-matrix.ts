import { raysOf, type Geometry } from '../../core/geometry.js';
import { josephTable, type JosephTable } from '../joseph.js';
import type { Device } from './device.js';
import type { Handle } from './binding.js';

export interface MemoryBudget {
  /** What a projector's tables may keep on the device. Chunks past it are built anew at each use. */
  readonly tableBytes: number;
  /** The most matrix entries that one operation works on. */
  readonly chunkEntries: number;
}

/** Some consecutive rays' rows of A, and their transpose, as compressed sparse rows. */
interface Chunk {
  readonly forward: Handle;
  readonly transposed: Handle;
}

/** A weight and its index, in each direction. */
const bytesPerEntry = 16;

const floatMatrix = { type: { type: 'float32' } } as const;

/** Joseph's projector as a sparse matrix, applied to a whole batch at once with a slice in each column. */
export class SystemMatrix {
  private readonly table: JosephTable;
  /** By first ray. */
  private readonly kept = new Map<number, Chunk>();
  private keptBytes = 0;

  constructor(
    private readonly device: Device,
    private readonly geometry: Geometry,
    private budget: MemoryBudget,
  ) {
    this.table = josephTable(geometry, raysOf(geometry));
  }

  /** `[pixels, slices]` to `[rays, slices]`. */
  times(images: Handle): Handle {
    const { device } = this;
    const parts = this.rayRanges().map(([first, end]) =>
      device.tidy(() => device.run('SparseMatrixMatMul', [this.chunk(first, end).forward, images])),
    );
    return device.concatenate(parts);
  }

  /** `[rays, slices]` to `[pixels, slices]`. */
  transposeTimes(sinograms: Handle): Handle {
    const { device } = this;
    return device.addUp(this.rayRanges(), ([first, end]) => {
      const rays = device.run('Slice', [sinograms, device.integers([first, 0]), device.integers([end - first, -1])]);
      return device.run('SparseMatrixMatMul', [this.chunk(first, end).transposed, rays]);
    });
  }

  /** Frees the tables. They are built again, within `budget`, when they are next needed. */
  release(budget = this.budget): void {
    for (const { forward, transposed } of this.kept.values()) {
      this.device.free(forward);
      this.device.free(transposed);
    }
    this.kept.clear();
    this.keptBytes = 0;
    this.budget = budget;
  }

  private get mostEntriesPerRay(): number {
    return 2 * Math.max(this.geometry.rows, this.geometry.columns);
  }

  private rayRanges(): [first: number, end: number][] {
    const rays = this.table.start.length;
    const step = Math.max(1, Math.floor(this.budget.chunkEntries / this.mostEntriesPerRay));
    return Array.from({ length: Math.ceil(rays / step) }, (_, index) => [
      index * step,
      Math.min((index + 1) * step, rays),
    ]);
  }

  private chunk(first: number, end: number): Chunk {
    const { device, geometry } = this;
    const kept = this.kept.get(first);
    if (kept) return kept;
    const { indices, weights } = this.entries(first, end);
    const transposed = device.tidy(() => {
      const matrix = device.run('SparseTensorToCSRSparseMatrix', [
        device.longIntegers(indices, [weights.length, 2]),
        device.floats(weights, [weights.length]),
        device.longIntegers(Int32Array.of(end - first, 0, geometry.rows * geometry.columns, 0), [2]),
      ]);
      return device.run('SparseMatrixTranspose', [matrix], floatMatrix);
    });
    // Transposing back leaves each row's pixels in rising order, as the format expects.
    const chunk = { transposed, forward: device.run('SparseMatrixTranspose', [transposed], floatMatrix) };
    const bytes = bytesPerEntry * weights.length + 4 * geometry.rows * geometry.columns;
    if (this.keptBytes + bytes <= this.budget.tableBytes) {
      this.kept.set(first, { forward: device.keep(chunk.forward), transposed: device.keep(chunk.transposed) });
      this.keptBytes += bytes;
    }
    return chunk;
  }

  /** The weights of some rays, and for each its (ray − first, pixel) as two 64-bit integers. */
  private entries(first: number, end: number): { indices: Int32Array; weights: Float32Array } {
    const { rows, columns } = this.geometry;
    const { steep, start, slope, length } = this.table;
    const weights = new Float32Array((end - first) * this.mostEntriesPerRay);
    const indices = new Int32Array(4 * weights.length);
    let count = 0;
    for (let ray = first; ray < end; ray++) {
      const [steps, stepStride, width, sideStride] = steep[ray]
        ? [rows, columns, columns, 1]
        : [columns, 1, rows, columns];
      for (let step = 0; step < steps; step++) {
        const position = start[ray] + slope[ray] * step;
        const below = Math.floor(position);
        for (let side = Math.max(below, 0); side <= below + 1 && side < width; side++) {
          indices[4 * count] = ray - first;
          indices[4 * count + 2] = step * stepStride + side * sideStride;
          weights[count++] = length[ray] * (1 - Math.abs(position - side));
        }
      }
    }
    // Where every ray misses the image, one entry of 0 spares TensorFlow an empty matrix.
    count = Math.max(count, 1);
    return { indices: indices.subarray(0, 4 * count), weights: weights.subarray(0, count) };
  }
}
