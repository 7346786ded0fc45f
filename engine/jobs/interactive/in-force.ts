/** What a source's options came to, given or not, for the fields that the user left empty. */
import type { Geometry } from '../../core/geometry.js';
import { openArrayFile } from '../../scans/measured/array-file.js';
import { openStoredScan } from '../../scans/measured/stored-scan.js';
import type { ScanOptions } from '../../scans/scan-options.js';
import type { Scan } from '../../formats/arrays/sources.js';
import { simulatedCounting } from '../simulation/measure.js';
import type { Simulation } from '../simulation/options.js';

export type InForce = Record<string, string | number | boolean | undefined>;

export function simulationInForce(simulation: Simulation, { geometry, measurements }: Scan): InForce {
  const size = (geometry ?? measurements).columns;
  if (!geometry) return { ...simulation, size };
  const { fan, bins, axisOffset, pixelSize } = geometry;
  return {
    ...simulation,
    size,
    axisOffset,
    opticalDepth: simulatedCounting(simulation, geometry).attenuation * size * pixelSize,
    detector: fan?.detector,
    sourceDistance: fan && fan.sourceDistance / bins,
  };
}

/** A list of angles ends one step before its arc does, unless it has both ends. */
function arcOf({ angles }: Geometry, bothEnds?: boolean): number {
  const span = ((angles[angles.length - 1] - angles[0]) * 180) / Math.PI;
  return bothEnds || angles.length < 2 ? span : (span * angles.length) / (angles.length - 1);
}

/** The scan has been opened with these options, so whatever cannot be opened here is no container of arrays. */
async function storedOptions(path: string, options: ScanOptions): Promise<InForce> {
  const file = await openArrayFile(path).catch(() => undefined);
  const stored = file && (await openStoredScan(file, options).catch(() => undefined));
  if (!stored) return {};
  const frames = (kind: 'flats' | 'darks') => (stored[kind] ? `${stored[kind].views} found` : 'none');
  const { name: dataset, layout } = stored;
  return { ...stored.options, dataset, axes: layout.axes.join(), flats: frames('flats'), darks: frames('darks') };
}

let last: { key: string; stored: InForce } | undefined;

/** The file is looked at again only when an option changes how it is read. */
export async function scanInForce(path: string, revision: number, options: ScanOptions, scan: Scan): Promise<InForce> {
  const { dataset, axes, values, flats, darks, openBeam, angles, arc, bothEnds } = options;
  const key = JSON.stringify([path, revision, dataset, axes, values, flats, darks, openBeam, angles, arc, bothEnds]);
  if (last?.key !== key) last = { key, stored: scan.simulation ? {} : await storedOptions(path, options) };
  const { geometry, water, placement } = scan;
  if (!geometry) return {};
  const { fan, binSize, pixelSize, columns: size } = geometry;
  return {
    arc: arcOf(geometry, bothEnds),
    ...last.stored,
    ...{ beam: fan ? 'fan' : 'parallel', ...fan, binSize, pixelSize, size, keepViews: geometry.angles.length },
    water,
    thickness: placement?.thickness,
    patientPosition: scan.study?.patientPosition,
  };
}
