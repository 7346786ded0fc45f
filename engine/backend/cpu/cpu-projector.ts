import { raysOf, type Geometry } from '../../core/geometry.js';
import type { Projector, Tensor } from '../backend.js';
import { josephTable } from '../joseph.js';
import type { Device, Handles, SliceShape } from './addon.js';
import { foldRays, type MirrorCount } from './mirrors.js';

/** Making and packing the mirror images, as a fraction of one pass over all rays at the paper's size. */
const mirroringCost = 0.11;

/** Folding more rays than this would take more memory and time than it saves. */
const mostRaysToFold = 2 ** 22;

/** Sends full vectors of slices straight through, and what is left over as mirror images where that is faster. */
export class CpuProjector implements Projector {
  private readonly image: SliceShape;
  private readonly sinogram: SliceShape;
  private readonly direct: number;
  /** Made when first wanted. `share` is that of the rays that is left after folding. */
  private readonly mirrored = new Map<MirrorCount, { projector: number; share: number }>();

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
    for (const { projector } of this.mirrored.values()) this.device.releaseProjector(projector);
  }

  private apply(images: Handles, sinograms: Handles, transposed: boolean): void {
    let done = 0;
    const send = (projector: number, count: number) => {
      this.device.applyProjector(
        projector,
        images.subarray(done, done + count),
        sinograms.subarray(done, done + count),
        transposed,
      );
      done += count;
    };
    const route = this.routeFor(images.length % this.lanes);
    const mirrored = route ? route.byHalves + route.byEighths : 0;
    if (images.length !== sinograms.length)
      throw new RangeError('The input and the output differ in their number of slices.');
    send(this.direct, images.length - mirrored);
    if (route?.byHalves) send(this.foldedTo(2).projector, route.byHalves);
    if (route?.byEighths) send(this.foldedTo(8).projector, route.byEighths);
  }

  /** How to split the slices that do not fill a vector, if that beats one more pass over all rays. */
  private routeFor(slices: number): { byHalves: number; byEighths: number } | undefined {
    const { image, sinogram, lanes } = this;
    if (slices === 0 || image.rows !== image.columns || sinogram.rows * sinogram.columns > mostRaysToFold)
      return undefined;
    const costOf = (byHalves: number, shareOf: (mirrors: MirrorCount) => number) => {
      const passes = (count: number, mirrors: MirrorCount) =>
        count && Math.ceil((count * mirrors) / lanes) * (shareOf(mirrors) + mirroringCost);
      return passes(byHalves, 2) + passes(slices - byHalves, 8);
    };
    // Rays are folded only if a perfect fold would pay.
    const ideal = (mirrors: MirrorCount) => 1 / mirrors;
    const [byHalves] = [0, Math.min(slices, lanes / 2)].sort((a, b) => costOf(a, ideal) - costOf(b, ideal));
    const pays = costOf(byHalves, ideal) < 1 && costOf(byHalves, (mirrors) => this.foldedTo(mirrors).share) < 1;
    return pays ? { byHalves, byEighths: slices - byHalves } : undefined;
  }

  private foldedTo(mirrors: MirrorCount): { projector: number; share: number } {
    const { geometry, image, sinogram } = this;
    let folded = this.mirrored.get(mirrors);
    if (!folded) {
      const { rays, bins } = foldRays(josephTable(geometry, raysOf(geometry)), image.rows, mirrors);
      folded = {
        projector: this.device.createProjector(image, sinogram, rays, bins),
        share: rays.steep.length / (sinogram.rows * sinogram.columns),
      };
      this.mirrored.set(mirrors, folded);
    }
    return folded;
  }
}
