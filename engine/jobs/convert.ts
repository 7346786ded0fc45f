/** Images of any format that we read, as one volume in any format that we write. Values are rescaled and not clamped. */
import { z } from 'zod';
import { AmbiguousInputError, InputError } from '../core/errors.js';
import { sum } from '../core/numbers.js';
import { assertVacant } from '../formats/files/atomic-file.js';
import { describeSetAside, findImages, noImagesError } from '../images/images.js';
import { createVolumeWriter, outputFormatOf, outputFormats } from '../images/output/outputs.js';
import { type Shape, shapeText } from '../formats/arrays/slices.js';
import type { ImageSeries, Units } from '../formats/arrays/sources.js';
import { defineJob, type JobContext } from './job.js';

const options = z.object({
  inputs: z.array(z.string().min(1)).min(1).describe('Image files and folders.'),
  out: z.string().min(1).describe('Where to write. The extension chooses the format.'),
  series: z.string().min(1).optional().describe('The id of the series to convert, where there are several.'),
  format: z
    .enum(outputFormats.map(({ name }) => name))
    .optional()
    .describe('The format, where the extension does not tell it.'),
  asStored: z
    .boolean()
    .optional()
    .describe("Keep a TIFF's counts instead of scaling them to [0, 1], and a volume's axes instead of turning them."),
});

export interface ConvertResult extends Shape {
  readonly out: string;
  readonly format: string;
  readonly units: Units;
}

/** About how many values are in memory at once. */
const batchValues = 2 ** 23;

function lineOf(series: ImageSeries): string {
  const patient = series.study && series.patient;
  const parts = [series.id, shapeText(series), patient, series.dose && `${series.dose} dose`, series.description];
  return `  ${parts.filter(Boolean).join('  ')}`;
}

/** Loose 2D images of one kind and size are plainly a stack, as are the frames of one DICOM file. */
function formOneStack(all: readonly ImageSeries[]): boolean {
  const [first] = all;
  if (first.study && all.every(({ files }) => files.every((file) => file === first.files[0]))) return true;
  const kindOf = ({ format, rows, columns, units }: ImageSeries) => [format, rows, columns, units].join();
  const areLoose = new Set(all.map(({ files }) => files[0])).size === all.length;
  return areLoose && all.every((series) => !series.study && series.slices === 1 && kindOf(series) === kindOf(first));
}

function choose(all: readonly ImageSeries[], id?: string): readonly ImageSeries[] {
  const list = all.map(lineOf).join('\n');
  if (id !== undefined) {
    const chosen = all.filter((series) => series.id === id);
    if (chosen.length === 0)
      throw new InputError(`There is no series "${id}" here. Give --series one of these ids:\n${list}`);
    return chosen;
  }
  if (all.length === 1 || formOneStack(all)) return all;
  const message = `There are ${all.length} series here. Choose one with --series ID:\n${list}`;
  throw new AmbiguousInputError(message, { option: 'series', choices: all.map((series) => series.id) });
}

/** What reading did to the stored values, which the output would otherwise hide. */
function reportChanges([{ dividedBy, turned }]: readonly ImageSeries[], context: JobContext): void {
  if (turned) context.note(`Turned the stored axes to the usual view: ${turned}. --as-stored keeps them.`);
  if (!dividedBy) return;
  context.warn(
    `The TIFF's values are divided by ${dividedBy}, to grey levels in [0, 1]. If they are a detector's counts, they ` +
      'will not match its flats and darks: give --as-stored, or give the TIFF file or folder straight to reconstruct.',
  );
}

export const convert = defineJob(options, async (given, context): Promise<ConvertResult> => {
  const { inputs, out, series, format, asStored } = given;
  const { name } = outputFormatOf(out, format);
  await assertVacant(out);
  const found = await findImages(inputs, context, { asStored });
  if (found.series.length === 0) throw noImagesError(inputs, found.setAside);
  for (const { path, reason, damaged } of found.setAside) if (damaged) context.warn(`Left out ${path}: ${reason}`);
  for (const line of describeSetAside(found.setAside.filter(({ damaged }) => !damaged)))
    context.note(`Set aside ${line}`);

  const parts = choose(found.series, series);
  reportChanges(parts, context);
  const [{ rows, columns, units, description, placement, study }] = parts;
  const volume = { slices: sum(parts.map(({ slices }) => slices)), rows, columns, units };
  const origin = { description, study, placement: parts.length === 1 ? placement : undefined };
  const writer = await createVolumeWriter(
    out,
    { ...volume, ...origin },
    { format, warn: (message) => context.warn(message) },
  );
  try {
    const batch = Math.ceil(batchValues / (rows * columns));
    let done = 0;
    context.progress('Converting', done, volume.slices);
    for (const part of parts) {
      for (let start = 0; start < part.slices; start += batch) {
        await context.breathe();
        const stack = await part.read(start, Math.min(batch, part.slices - start));
        await writer.append(stack);
        context.progress('Converting', (done += stack.slices), volume.slices);
      }
    }
    await writer.finish();
  } catch (error) {
    await writer.abandon();
    throw error;
  }
  return { out, format: name, ...volume };
});
