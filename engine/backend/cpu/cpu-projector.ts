import { raysOf, type Geometry } from '../../core/geometry.js';
import type { Projector, Tensor } from '../backend.js';
import { josephTable } from '../joseph.js';
import type { Device, Handles, SliceShape } from './addon.js';
import { foldRays, type MirrorCount } from './mirrors.js';

/**
 * What fills the lanes of a vector: slices (kernels/projector.h), two or eight mirror images of each
 * (kernels/mirrored_projector.h), or the neighbouring pixels of one (kernels/parallel_projector.h).
 */
type Filling = 'slices' | MirrorCount | 'pixels';

/** So many slices go one way. */
type Leg = readonly [filling: Filling, slices: number];

/** Folding more rays than this would take more memory and time than it saves. */
const mostRaysToFold = 2 ** 22;

/**
 * Costs, in steps of one ray with slices in the lanes: of making a pixel's mirror images, and, with pixels in the lanes,
 * of a vector of them and of a ray.
 */
const stepsFor = { mirroring: 18, vector: 0.9, ray: 25 };

/** Sends slices through whichever kernels are the fastest for their number. All give the same sums, up to rounding. */
export class CpuProjector implements Projector {
  private readonly image: SliceShape;
  private readonly sinogram: SliceShape;
  /** Made when first wanted. `share` is that of the rays that is left after folding. */
  private readonly made = new Map<Filling, { projector: number; share: number }>();
  private isDisposed = false;

  constructor(
    private readonly device: Device,
    private readonly lanes: number,
    private readonly geometry: Geometry,
    private readonly handlesOf: (tensor: Tensor) => Handles,
  ) {
    this.image = { channels: 1, rows: geometry.rows, columns: geometry.columns };
    this.sinogram = { channels: 1, rows: geometry.angles.length, columns: geometry.bins };
  }

  project(images: Tensor, out: Tensor): void {
    this.apply(this.handlesOf(images), this.handlesOf(out), false);
  }

  backproject(sinograms: Tensor, out: Tensor): void {
    this.apply(this.handlesOf(out), this.handlesOf(sinograms), true);
  }

  dispose(): void {
    this.assertAlive();
    for (const { projector } of this.made.values()) this.device.releaseProjector(projector);
    this.isDisposed = true;
  }

  private assertAlive(): void {
    if (this.isDisposed) throw new RangeError('A projector was used after it had been disposed of.');
  }

  private apply(images: Handles, sinograms: Handles, transposed: boolean): void {
    this.assertAlive();
    if (images.length !== sinograms.length)
      throw new RangeError('The input and the output differ in their number of slices.');
    let done = 0;
    for (const [filling, count] of this.routeFor(images.length)) {
      if (count === 0) continue;
      const [from, to] = [done, (done += count)];
      const { projector } = this.filledWith(filling);
      this.device.applyProjector(projector, images.subarray(from, to), sinograms.subarray(from, to), transposed);
    }
  }

  private routeFor(slices: number): Leg[] {
    const { image, sinogram, lanes, geometry } = this;
    const left = slices % lanes;
    const whole: Leg = ['slices', slices - left];
    const halves = Math.min(left, lanes / 2);
    const routes: Leg[][] = [[['slices', slices]]];
    if (!geometry.fan) routes.push([['pixels', slices]], [whole, ['pixels', left]]);
    if (image.rows === image.columns && sinogram.rows * sinogram.columns <= mostRaysToFold)
      routes.push([whole, [8, left]], [whole, [2, halves], [8, left - halves]]);

    const cheapest = (shareOf: (mirrors: MirrorCount) => number) => {
      const costs = routes.map((legs) => legs.reduce((cost, leg) => cost + this.costOf(leg, shareOf), 0));
      return routes[costs.indexOf(Math.min(...costs))];
    };
    // Rays are folded only if a perfect fold would pay.
    const hoped = cheapest((mirrors) => 1 / mirrors).flatMap(([filling, count]) => (count > 0 ? filling : []));
    return cheapest((mirrors) => (hoped.includes(mirrors) ? this.filledWith(mirrors).share : Infinity));
  }

  /** In passes over all rays with slices in the lanes. */
  private costOf([filling, slices]: Leg, shareOf: (mirrors: MirrorCount) => number): number {
    const { lanes } = this;
    if (slices === 0 || filling === 'slices') return Math.ceil(slices / lanes);
    const { rows, columns, pixelSize, bins, binSize, angles } = this.geometry;
    const side = Math.sqrt(rows * columns);
    const raysThrough = Math.min(bins, (side * pixelSize) / binSize);
    if (filling === 'pixels') return slices * ((stepsFor.vector * side) / (lanes * raysThrough) + stepsFor.ray / side);
    const mirroring = (stepsFor.mirroring * side) / (angles.length * raysThrough);
    return Math.ceil((slices * filling) / lanes) * (shareOf(filling) + mirroring);
  }

  private filledWith(filling: Filling): { projector: number; share: number } {
    const { device, geometry, image, sinogram } = this;
    let made = this.made.get(filling);
    if (!made) {
      const table = { ...josephTable(geometry, raysOf(geometry)), byViews: filling === 'pixels' };
      const { rays, bins } = typeof filling === 'number' ? foldRays(table, image.rows, filling) : { rays: table };
      const share = rays.steep.length / table.steep.length;
      this.made.set(filling, (made = { projector: device.createProjector(image, sinogram, rays, bins), share }));
    }
    return made;
  }
}
