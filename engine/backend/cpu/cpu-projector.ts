import { raysOf, type Geometry } from '../../core/geometry.js';
import type { Projector, Tensor } from '../backend.js';
import { josephTable } from '../joseph.js';
import type { Device, Handles, SliceShape } from './addon.js';
import { foldRays, mirrorCount } from './mirrors.js';

/** Making and packing the mirror images, as a fraction of one pass over all rays at the paper's size. */
const mirroringCost = 0.1;

/** Folding more rays than this would take more memory and time than it saves. */
const mostRaysToFold = 2 ** 22;

/** Sends full vectors of slices straight through, and what is left over as mirror images where that is faster. */
export class CpuProjector implements Projector {
  private readonly image: SliceShape;
  private readonly sinogram: SliceShape;
  private readonly direct: number;
  private mirrored?: { projector: number; cost: number };

  constructor(
    private readonly device: Device,
    private readonly lanes: number,
    private readonly geometry: Geometry,
    private readonly handlesOf: (tensor: Tensor) => Handles,
  ) {
    this.image = { channels: 1, rows: geometry.rows, columns: geometry.columns };
    this.sinogram = { channels: 1, rows: geometry.angles.length, columns: geometry.bins };
    this.direct = device.createProjector(this.image, this.sinogram, josephTable(geometry, raysOf(geometry)));
  }

  project(images: Tensor, out: Tensor): void {
    this.apply(this.handlesOf(images), this.handlesOf(out), false);
  }

  backproject(sinograms: Tensor, out: Tensor): void {
    this.apply(this.handlesOf(out), this.handlesOf(sinograms), true);
  }

  dispose(): void {
    this.device.releaseProjector(this.direct);
    if (this.mirrored) this.device.releaseProjector(this.mirrored.projector);
  }

  private apply(images: Handles, sinograms: Handles, transposed: boolean): void {
    const leftOver = images.length % this.lanes;
    const mirrored = this.mirroredFor(leftOver);
    if (mirrored === undefined) return this.device.applyProjector(this.direct, images, sinograms, transposed);
    const split = images.length - leftOver;
    this.device.applyProjector(this.direct, images.subarray(0, split), sinograms.subarray(0, split), transposed);
    this.device.applyProjector(mirrored, images.subarray(split), sinograms.subarray(split), transposed);
  }

  private mirroredFor(slices: number): number | undefined {
    const { geometry, image, sinogram } = this;
    const rayCount = sinogram.rows * sinogram.columns;
    const passes = Math.ceil((slices * mirrorCount) / this.lanes);
    const pays = (cost: number) => passes > 0 && passes * (cost + mirroringCost) < 1;
    if (image.rows !== image.columns || rayCount > mostRaysToFold || !pays(1 / mirrorCount)) return undefined;
    if (!this.mirrored) {
      const { rays, bins } = foldRays(josephTable(geometry, raysOf(geometry)), image.rows);
      const projector = this.device.createProjector(image, sinogram, rays, bins);
      this.mirrored = { projector, cost: rays.steep.length / rayCount };
    }
    return pays(this.mirrored.cost) ? this.mirrored.projector : undefined;
  }
}
