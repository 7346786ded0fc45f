import type { Geometry } from '../core/geometry.js';
import { Expression, type Operand, type PerSlice, type Shape } from './expression.js';

export type BackendName = 'cpu' | 'tensorflow';

/** A batch of float32 slices in a backend's memory. The garbage collector does not free it: `dispose` does. */
export abstract class Tensor extends Expression {
  declare readonly shape: Shape;

  protected constructor(
    readonly backend: Backend,
    shape: Shape,
  ) {
    super({ kind: 'tensor' }, shape);
  }

  /** Evaluates a formula, which may read this tensor, into it. */
  set(value: Operand): this {
    this.backend.evaluate({ assign: [[this, value]] });
    return this;
  }

  /** Copies `[slices, channels, rows, columns]` from the host. */
  abstract write(data: Float32Array): this;

  /** Copies `[slices, channels, rows, columns]` to the host. */
  abstract read(): Float32Array;

  abstract dispose(): void;
}

/** Asks for the gradient of ⟨convolve(K, input), output⟩ with respect to K, a bank of `size` × `size` filters. */
export interface FilterGradient {
  readonly input: Expression;
  readonly output: Expression;
  readonly size: number;
}

/** Work for one pass over a batch. Its parts share slices, rows and columns, and all see the values from before it. */
export interface Evaluation {
  readonly assign?: readonly (readonly [target: Tensor, value: Operand])[];
  readonly sums?: readonly Expression[];
  readonly filterGradients?: readonly FilterGradient[];
}

export interface Evaluated {
  /** Each over the channels and pixels of a slice. */
  readonly sums: PerSlice[];
  /** Each in its bank's layout, summed over the slices. */
  readonly filterGradients: Float64Array[];
}

/** Joseph's projector A for one geometry. Images are `[slices, 1, rows, columns]`, sinograms `[slices, 1, views, bins]`. */
export interface Projector {
  project(images: Tensor, out: Tensor): void;
  /** The exact transpose of `project`. */
  backproject(sinograms: Tensor, out: Tensor): void;
  dispose(): void;
}

/** Where a view sees the pixel (row, column): at bin n/d, with n and d affine as `[·row, ·column, constant]`. */
export interface ViewMap {
  readonly numerator: readonly [number, number, number];
  readonly denominator: readonly [number, number, number];
}

/** The primitives from which every model and solver is built. */
export interface Backend {
  readonly name: BackendName;

  /** A tensor of zeros. Throws OutOfMemoryError where it does not fit. */
  allocate(shape: Shape): Tensor;

  evaluate(work: Evaluation): Evaluated;

  projector(geometry: Geometry): Projector;

  /** out[slice] = input[slice] · matrix, for one channel. `matrix` is `[1, 1, input columns, out columns]`. */
  multiply(input: Tensor, matrix: Tensor, out: Tensor): void;

  /** out[slice] = matrix · input[slice], for one channel. `matrix` is `[1, 1, out rows, input rows]`. */
  premultiply(matrix: Tensor, input: Tensor, out: Tensor): void;

  /** FBP's pixel-driven backprojection: out = Σ sinogram(view, n/d) / d², linear between bins, with zeros past the ends. */
  smear(sinograms: Tensor, views: readonly ViewMap[], out: Tensor): void;

  /**
   * Confines the computing in `work` to some slices, given in rising order, so that solved ones cost nothing. The others
   * keep their values, have sums of 0 and add nothing to filter gradients. `allocate`, `read` and `write` are not confined.
   */
  only<T>(slices: readonly number[], work: () => T): T;

  /** Gives back whatever the backend holds in reserve. */
  dispose(): void;
}
