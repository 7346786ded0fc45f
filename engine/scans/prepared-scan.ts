/** Puts a scan's slices through the preparation stage as they are read, and reports what it does. */
import { flagOf } from '../core/errors.js';
import { range } from '../core/numbers.js';
import { subStack } from '../core/stack.js';
import { planField } from '../preparation/field.js';
import { type StepModes, stepModesOf, type StepName, stepNames, stepTitles } from '../preparation/options.js';
import { canBeJudged, type Prepared, type Readings } from '../preparation/stage.js';
import { axisBin } from '../preparation/step.js';
import { chosenSlices, geometryFor, imageWidth, onGrid } from './measured/selection.js';
import { SlicePreparer, type RawSlices } from './measured/slice-preparer.js';
import type { ScanOptions } from './scan-options.js';
import type { PreparationStep, ReadContext, Scan } from '../formats/arrays/sources.js';

/** A scan as an instrument stored it. */
export interface RawScan extends Omit<Scan, 'measurements' | 'geometry'>, RawSlices {}

/** Where in the stack the slices lie that stand for all. Of large slices only the first three are read. */
const sampledShares = [0.5, 0.1, 0.9, 0.25, 0.75];
const largeSlice = 2 ** 20;

interface Findings {
  /** Absent where they are of the whole scan. */
  readonly slice?: number;
  readonly findings: Prepared['findings'];
}

function report(name: StepName, modes: StepModes, all: readonly Findings[]): PreparationStep {
  const first = all.find(({ findings }) => findings[name]?.did);
  const where = first?.slice === undefined ? '' : `Slice ${first.slice}: `;
  const idle = modes[name] === 'off' ? 'Off.' : (all[0].findings[name]?.skipped ?? 'Not needed.');
  return {
    name,
    title: stepTitles[name],
    option: name,
    mode: modes[name],
    acted: first !== undefined,
    summary: first ? `${where}${first.findings[name]?.did}` : idle,
  };
}

const withUndoing = (summary: string, option: string) => `${summary} Undo it with ${flagOf(option)} off.`;

async function prepare(
  raw: RawScan,
  options: ScanOptions,
  modes: StepModes,
  context: ReadContext,
  centre?: string,
): Promise<Scan> {
  const { slices, read, ...described } = raw;
  const shape = { slices, rows: raw.geometry.angles.length, columns: raw.geometry.bins };
  const preparer = new SlicePreparer(
    { geometry: raw.geometry, slices, read },
    { modes, isBasic: options.prepare === 'basic' },
  );
  const axis = await preparer.settleAxis(centre);
  const measured = { ...raw.geometry, axisOffset: axis?.axisOffset ?? raw.geometry.axisOffset };

  // The geometry comes from fixed slices, whichever are chosen, so that a slice's result does not depend on the choice.
  // Only users who insist on truncation have the middle of their choice looked at too.
  const chosen = chosenSlices(slices, options.slices);
  const middle = chosen[chosen.length >> 1];
  const plansField = canBeJudged(shape) && (modes.truncation !== 'off' || modes.wholeField !== 'off');
  const shares = sampledShares.slice(0, plansField ? (shape.rows * shape.columns > largeSlice ? 3 : 5) : 0);
  const surveyed = await preparer.sample([
    ...shares.map((share) => Math.floor(share * slices)),
    ...(modes.truncation === 'on' ? [middle] : []),
  ]);
  const sinograms = [...surveyed.values()].map(({ sinogram }) => sinogram);
  const field = plansField ? planField(sinograms, measured, modes) : undefined;
  const geometry = field?.geometry ?? measured;

  const reported = await preparer.sample([middle, ...chosen.filter((slice) => surveyed.has(slice))]);
  preparer.keepOnly([...reported.keys()]);
  const all: Findings[] = [
    ...[...reported].map(([slice, { findings }]) => ({ slice: slices > 1 ? slice : undefined, findings })),
    { findings: field?.findings ?? {} },
  ];
  const steps = stepNames.map((name) => report(name, modes, all));
  const doubts = stepNames.flatMap((name) => all.map(({ findings }) => findings[name]?.doubt).find(Boolean) ?? []);

  // A step that acts, or has doubts, only in slices that were not sampled says so at the first of them.
  const said = new Set(
    all.flatMap(({ findings }) =>
      stepNames.flatMap((name) =>
        Object.entries(findings[name] ?? {}).flatMap(([kind, text]) => (text ? `${name} ${kind}` : [])),
      ),
    ),
  );
  const isNew = (key: string) => !said.has(key) && Boolean(said.add(key));
  const finish = ({ sinogram, findings }: Prepared, slice: number) => {
    for (const name of stepNames) {
      const { did, doubt } = findings[name] ?? {};
      if (did && isNew(`${name} did`)) context.note?.(withUndoing(`Slice ${slice}: ${did}`, name));
      if (doubt && isNew(`${name} doubt`)) context.warn?.(`Slice ${slice}: ${doubt}`);
    }
    if (!surveyed.has(slice) && !said.has('cut off') && field?.cutsOff(sinogram) && isNew('cut off')) {
      context.warn?.(
        `In slice ${slice}, and perhaps in later ones, the object reaches past the detector, so the image has a bright rim. Reconstruct such slices apart, with --slices and --truncation on.`,
      );
    }
    return field ? field.extend(sinogram) : sinogram;
  };

  return {
    ...described,
    geometry,
    measurements: {
      ...shape,
      columns: geometry.bins,
      read: (start, count) => preparer.read(start, count, finish),
    },
    // Slices that were not sampled may fill the image.
    objectWidth: field && Math.max(field.objectWidth, surveyed.size < slices ? imageWidth(geometry) : 0),
    centre: axisBin(measured),
    preparation: [...steps, ...(axis ? [axis.step] : [])],
    notes: [
      ...raw.notes,
      ...steps.filter(({ acted }) => acted).map(({ summary, option }) => withUndoing(summary, option)),
      ...(axis ? [axis.step.summary] : []),
    ],
    warnings: [...(raw.warnings ?? []), ...(axis?.warnings ?? []), ...doubts],
  };
}

export function prepareRawScan(raw: RawScan, options: ScanOptions, context: ReadContext): Promise<Scan> {
  // Bins that users name as air overrule the search for it.
  const airLevel = options.airLevel ?? (options.openBeam === undefined ? undefined : 'off');
  return prepare(raw, options, stepModesOf({ ...options, airLevel }, true), context, options.centre ?? 'auto');
}

/** A simulated scan, or one that its scanner has corrected, passes as it is but for the steps that are named. */
export async function prepareOnRequest(
  scan: Scan,
  options: ScanOptions,
  context: ReadContext,
  centre?: string,
): Promise<Scan> {
  const modes = stepModesOf(options, false);
  const named = stepNames.find((name) => modes[name] !== 'off');
  if (!named && centre === undefined) return scan;
  const geometry = geometryFor(named ? flagOf(named) : '--centre', scan);
  const { measurements, ...described } = scan;
  async function read(start: number, count: number): Promise<Readings[]> {
    const stack = await measurements.read(start, count);
    return range(count).map((index) => ({ where: `Slice ${start + index}`, views: subStack(stack, index) }));
  }
  const prepared = await prepare(
    { ...described, geometry, slices: measurements.slices, read },
    options,
    modes,
    context,
    centre,
  );
  const widened = prepared.geometry;
  return widened && widened.rows !== geometry.rows ? onGrid(prepared, geometry, widened) : prepared;
}
