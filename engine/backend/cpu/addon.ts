/** The native addon's interface (kernels/addon.cc), and how it is found. */
import { createRequire } from 'node:module';
import { messageOf, TomaidError } from '../../core/errors.js';
import { isInstalledApp } from '../../core/places.js';
import type { Shape } from '../expression.js';
import type { JosephTable } from '../joseph.js';
import { builtAddon } from './built-addon.js';

export type SimdLevel = 'avx512' | 'avx2' | 'baseline';

/** One native buffer for each slice. */
export type Handles = Float64Array;

export type SliceShape = Omit<Shape, 'slices'>;

// prettier-ignore
export const opcodes = {
  add: 0, subtract: 1, multiply: 2, divide: 3, min: 4, max: 5, clamp: 6, sqrt: 7, select: 8,
  multiplyAdd: 9, copy: 10, dot: 11, exp: 12, log: 13,
} as const;
export const slotKinds = { tensor: 0, scalar: 1, ring: 2, row: 3, column: 4, temporary: 5 } as const;
export const stageKinds = { pointwise: 0, filter: 1, filterGradient: 2 } as const;

export type Slot =
  | { kind: typeof slotKinds.tensor; channels: number; handles: Handles }
  | { kind: typeof slotKinds.scalar; values: Float32Array }
  | { kind: typeof slotKinds.ring; channels: number; depth: number }
  | { kind: (typeof slotKinds)['row' | 'column' | 'temporary'] };

export type Stage = { lead: number } & (
  | { kind: typeof stageKinds.pointwise; channels: number; code: Int32Array }
  | { kind: typeof stageKinds.filter; input: number; output: number; size: number; weights: Float32Array }
  | { kind: typeof stageKinds.filterGradient; input: number; output: number; size: number }
);

export interface Program {
  slices: number;
  rows: number;
  columns: number;
  slots: Slot[];
  stages: Stage[];
  sumCount: number;
}

export interface Device {
  /** Returns the number of lanes. */
  open(level: SimdLevel, threads: number): number;
  close(): void;
  allocate(shape: SliceShape): number;
  release(handles: Handles): void;
  transfer(shape: SliceShape, handles: Handles, host: Float32Array, toHost: boolean): void;
  /** Returns the sums as `[sum, slice]`, followed by each filter gradient. */
  run(program: Program): Float64Array;
  /** With `bins`, the rays are folded ones (mirrors.ts). */
  createProjector(image: SliceShape, sinogram: SliceShape, rays: JosephTable, bins?: Int32Array): number;
  releaseProjector(projector: number): void;
  applyProjector(projector: number, images: Handles, sinograms: Handles, transposed: boolean): void;
  multiply(inputShape: SliceShape, input: Handles, matrix: Handles, outShape: SliceShape, out: Handles): void;
  smear(sinogramShape: SliceShape, sinograms: Handles, views: Float32Array, imageShape: SliceShape, out: Handles): void;
  peakFlops(): number;
}

export interface Addon {
  /** What this processor supports, the widest first. */
  simdLevels: SimdLevel[];
  Device: new () => Device;
}

let addon: Addon | undefined;

export function loadAddon(): Addon {
  // TOMAID_ADDON lets the tests load another build, such as one with sanitizers.
  return (addon ??= load(process.env.TOMAID_ADDON ?? builtAddon()));
}

function load(path: string): Addon {
  try {
    return createRequire(import.meta.url)(path) as Addon;
  } catch (error) {
    const cause = messageOf(error).split('\n')[0];
    const advice = isInstalledApp()
      ? 'Install the app again.'
      : `Delete ${path}, and Tomaid compiles them again for this computer.`;
    throw new TomaidError(`Tomaid's kernels could not be loaded (${cause}). ${advice}`, { cause: error });
  }
}
