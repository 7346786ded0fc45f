/** Groups DICOM frames into series, and puts each series in order. */
import { dirname } from 'node:path';
import { dot } from '../../core/numbers.js';
import { type Stack, subStack } from '../../core/stack.js';
import { FileError, parsing } from '../files/bytes.js';
import { seriesId } from '../arrays/series-id.js';
import { sliceSource } from '../arrays/slices.js';
import type { ImageSeries, Placement, SetAside } from '../arrays/sources.js';
import { compareNames } from '../files/walk.js';
import { openDicom } from './file.js';
import type { Frame, ImageHeader } from './header.js';
import { pixelLayoutOf } from './layout.js';
import { splitIntoPasses } from './passes.js';
import { locateFrames, readStoredValues } from './pixels.js';

interface Slice extends Frame {
  readonly image: ImageHeader;
}

/** In Mayo's Low Dose CT Grand Challenge only the name, such as `L143_FD_3_SHARP`, tells the patient and the dose. */
const mayoName = /^(L\d{3})(?:_(FD|QD))?(?:_|$)/i;
const placeholder = /^(anon(ymous|ymi[sz]ed)?|unknown|none|)$/i;

function patientOf({ path, study }: ImageHeader): string {
  const { patientId = '', patientName = '', studyUid } = study;
  const named = [patientId, patientName].find((text) => !placeholder.test(text.replaceAll('^', '')));
  return mayoName.exec(patientName)?.[1] ?? named ?? `Unnamed ${seriesId(studyUid ?? dirname(path))}`;
}

function doseOf({ study, seriesDescription = '' }: ImageHeader): ImageSeries['dose'] {
  const code = mayoName.exec(study.patientName ?? '')?.[2]?.toUpperCase();
  if (code === 'FD' || /^full dose images/i.test(seriesDescription)) return 'full';
  return code === 'QD' || /^low dose images/i.test(seriesDescription) ? 'quarter' : undefined;
}

/** Slices belong together if this is the same. Directions are compared to about half a degree. */
function identityOf({ image, orientation, pixelSpacing, units }: Slice): string {
  const { rows, columns } = image.layout;
  const rounded = (values: readonly number[] = [], steps: number) => values.map((value) => Math.round(value * steps));
  const series = [patientOf(image), image.seriesUid ?? dirname(image.path), doseOf(image), image.kind];
  return JSON.stringify([...series, rows, columns, units, rounded(orientation, 100), rounded(pixelSpacing, 1000)]);
}

/** The direction across the slices, turned so that it rises along the patient's axis that is nearest to it. */
export function stackingDirection([a, b, c, d, e, f]: Placement['orientation']): number[] {
  const normal = [b * f - c * e, c * d - a * f, a * e - b * d];
  const largest = normal.reduce((most, value) => (Math.abs(value) >= Math.abs(most) ? value : most));
  return normal.map((value) => value * Math.sign(largest));
}

function inOrder(slices: readonly Slice[]): Slice[] {
  const direction = stackingDirection(slices[0].orientation ?? [1, 0, 0, 0, 1, 0]);
  const measures = [
    ({ position }: Slice) => position && dot(position, direction),
    ({ image }: Slice) => image.sliceLocation,
    ({ image }: Slice) => image.instanceNumber,
  ].filter((measure) => slices.every((slice) => measure(slice) !== undefined));
  return [...slices].sort(
    (a, b) =>
      measures.map((measure) => (measure(a) ?? 0) - (measure(b) ?? 0)).find((difference) => difference !== 0) ??
      (compareNames(a.image.path, b.image.path) || a.index - b.index),
  );
}

function placementOf(slices: readonly Slice[]): Placement | undefined {
  const [{ pixelSpacing, orientation, thickness }] = slices;
  const positions = slices.flatMap(({ position }) => (position ? [position] : []));
  if (!pixelSpacing || !orientation || positions.length < slices.length) return undefined;
  return { pixelSpacing, orientation, positions, thickness };
}

async function reopen({ path, layout }: ImageHeader) {
  const file = await openDicom(path);
  if (JSON.stringify(await parsing(path, 'DICOM', () => pixelLayoutOf(file))) !== JSON.stringify(layout)) {
    throw new FileError(path, 'the file has changed since it was opened. Open it again.');
  }
  return { file, frames: await locateFrames(file, layout) };
}

async function readSlices(slices: readonly Slice[], stack: Stack): Promise<void> {
  let opened: Awaited<ReturnType<typeof reopen>> | undefined;
  for (const [place, { image, index, slope, intercept }] of slices.entries()) {
    if (opened?.file.path !== image.path) opened = await reopen(image);
    const stored = await readStoredValues(opened.file, image.layout, opened.frames[index]);
    const { data } = subStack(stack, place);
    for (let i = 0; i < data.length; i++) data[i] = slope * stored[i] + intercept;
  }
}

function seriesOf(identity: string, slices: readonly Slice[], pass?: string): ImageSeries {
  const [{ image, units, thickness }] = slices;
  const files = slices.map((slice) => slice.image.path);
  const technique = [thickness && `${thickness} mm`, image.kernel].filter(Boolean).join(' ');
  return {
    ...sliceSource(
      { slices: slices.length, rows: image.layout.rows, columns: image.layout.columns },
      (slice) => files[slice],
      (start, stack) => readSlices(slices.slice(start, start + stack.slices), stack),
    ),
    id: seriesId(identity),
    format: 'DICOM',
    patient: patientOf(image),
    description: [image.kind, image.seriesDescription ?? technique, pass].filter(Boolean).join(', '),
    dose: doseOf(image),
    units,
    files,
    placement: placementOf(slices),
    study: image.study,
  };
}

/** A series for each time that the scanner went over the same positions. */
function seriesOfPasses(identity: string, slices: readonly Slice[]): ImageSeries[] {
  const direction = stackingDirection(slices[0].orientation ?? [1, 0, 0, 0, 1, 0]);
  const passes = splitIntoPasses(slices, ({ position, image }) =>
    position ? dot(position, direction) : image.sliceLocation,
  );
  if (passes.length === 1) return [seriesOf(identity, inOrder(slices))];
  return passes.map((pass, index) => {
    const name = `acquisition ${index + 1} of ${passes.length}`;
    return seriesOf(index === 0 ? identity : `${identity}${index}`, inOrder(pass), name);
  });
}

/** Series by patient, dose and description, then as their files come. A second copy of an image is set aside. */
export function groupIntoSeries(images: readonly ImageHeader[]): { series: ImageSeries[]; setAside: SetAside[] } {
  const groups = new Map<string, Slice[]>();
  const originals = new Map<string, string>();
  const setAside: SetAside[] = [];
  for (const image of [...images].sort((a, b) => compareNames(a.path, b.path))) {
    const slices = image.frames.map((frame) => ({ ...frame, image }));
    // Some anonymisers give all images one UID, so a copy must agree in more than that.
    const { instanceUid = image.path, instanceNumber, acquisitionNumber, sliceLocation } = image;
    const instance = JSON.stringify([
      identityOf(slices[0]),
      instanceUid,
      instanceNumber,
      acquisitionNumber,
      sliceLocation,
      slices[0].position,
    ]);
    const original = originals.get(instance);
    if (original) {
      setAside.push({ path: image.path, reason: `the same image as ${original}`, damaged: false });
      continue;
    }
    originals.set(instance, image.path);
    for (const slice of slices) {
      const identity = identityOf(slice);
      const group = groups.get(identity) ?? [];
      groups.set(identity, group);
      group.push(slice);
    }
  }
  const title = ({ patient, dose, description }: ImageSeries) => [patient, dose, description].join('\n');
  const series = [...groups].flatMap(([identity, slices]) => seriesOfPasses(identity, slices));
  return { series: series.sort((a, b) => compareNames(title(a), title(b))), setAside };
}
