/** Reads slices and prepares each by itself. Those that were sampled are kept, since users most often ask for them next. */
import { InputError } from '../../core/errors.js';
import type { Geometry } from '../../core/geometry.js';
import { range } from '../../core/numbers.js';
import { joinStacks, type Stack } from '../../core/stack.js';
import { correct, forCentring, mend, type Prepared, type Readings, type Settings } from '../../preparation/stage.js';
import { type Axis, placeAxis } from './centring.js';

export interface RawSlices {
  readonly geometry: Geometry;
  readonly slices: number;
  read(start: number, count: number): Promise<Readings[]>;
}

/** Stripes are told from rims just as well about an axis that is this many bins off. */
const closeEnough = 0.5;

export class SlicePreparer {
  private readonly mended = new Map<number, Prepared>();
  private readonly corrected = new Map<number, Prepared>();
  private geometry: Geometry;

  constructor(
    private readonly raw: RawSlices,
    private readonly settings: Settings,
  ) {
    this.geometry = raw.geometry;
  }

  /** Comes first. Rings are found about the axis, and pull the search for it aside, so it is sought again without them. */
  async settleAxis(centre?: string): Promise<Axis | undefined> {
    const { raw, settings } = this;
    const middle = raw.slices >> 1;
    await this.mendedAt(middle);
    if (centre === undefined) return undefined;
    const search = (read: (slice: number) => Promise<Stack>) =>
      placeAxis({ slices: raw.slices, read }, raw.geometry, centre, settings.isBasic);
    const first = await search(async (slice) => forCentring(await this.mendedAt(slice), raw.geometry.angles, settings));
    this.turnAbout(first);
    if (!(await this.correctedAt(middle)).findings.rings?.did) return first;
    const second = await search(async (slice) => (await this.correctedAt(slice)).sinogram);
    if (second.warnings) return first;
    if (Math.abs(second.axisOffset - first.axisOffset) > closeEnough) this.turnAbout(second);
    return second;
  }

  /** A row that cannot be read is left out. It is refused when it is asked for, and must not keep users from the others. */
  async sample(slices: readonly number[]): Promise<Map<number, Prepared>> {
    const samples = new Map<number, Prepared>();
    for (const slice of new Set(slices)) {
      try {
        samples.set(slice, await this.correctedAt(slice));
      } catch (error) {
        if (!(error instanceof InputError)) throw error;
      }
    }
    return samples;
  }

  keepOnly(slices: readonly number[]): void {
    this.mended.clear();
    for (const slice of this.corrected.keys()) if (!slices.includes(slice)) this.corrected.delete(slice);
  }

  async read(start: number, count: number, finish: (prepared: Prepared, slice: number) => Stack): Promise<Stack> {
    const { geometry, settings } = this;
    const known = range(count).map((index) => this.corrected.get(start + index));
    const readings = known.includes(undefined) ? await this.raw.read(start, count) : [];
    const prepare = (index: number) => correct(mend(readings[index], geometry.angles, settings), geometry, settings);
    return joinStacks(known.map((prepared, index) => finish(prepared ?? prepare(index), start + index)));
  }

  private turnAbout({ axisOffset }: Axis): void {
    this.geometry = { ...this.raw.geometry, axisOffset };
    this.corrected.clear();
  }

  private async mendedAt(slice: number): Promise<Prepared> {
    const prepared =
      this.mended.get(slice) ?? mend((await this.raw.read(slice, 1))[0], this.geometry.angles, this.settings);
    this.mended.set(slice, prepared);
    return prepared;
  }

  private async correctedAt(slice: number): Promise<Prepared> {
    const prepared = this.corrected.get(slice) ?? correct(await this.mendedAt(slice), this.geometry, this.settings);
    this.corrected.set(slice, prepared);
    return prepared;
  }
}
