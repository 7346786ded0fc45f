/** `geometry.json`, the member of a scan file that says how its arrays were measured. */
import { z } from 'zod';
import { geometrySchema } from '../core/geometry.js';
import { FileError } from '../formats/files/bytes.js';

const formatVersion = 1;
const number = z.number();
const positive = number.positive();

/** What the scale `hu` brings to [0, 1]: air, and the top of a 12-bit CT image. */
export const huRange = { min: -1024, max: 3071 };

const descriptionSchema = geometrySchema
  .omit({ angles: true })
  .partial({ pixelSize: true, bins: true, binSize: true, axisOffset: true })
  .extend({
    simulation: z
      .object({
        noise: number.nonnegative(),
        photons: positive.optional(),
        opticalDepth: positive.optional(),
        seed: number,
        scale: z.enum(['minmax', 'hu', 'none']),
      })
      .optional(),
    water: positive.optional(),
    hounsfield: z.array(z.object({ atZero: number, atOne: number })).optional(),
    placement: z
      .object({
        pixelSpacing: z.tuple([positive, positive]).readonly(),
        orientation: z.tuple([number, number, number, number, number, number]).readonly(),
        positions: z.array(z.tuple([number, number, number]).readonly()).readonly(),
        thickness: positive.optional(),
      })
      .optional(),
  });

export type ScanDescription = z.infer<typeof descriptionSchema>;

const snakeCase = (key: string): string => key.replace(/[A-Z]/g, (capital) => `_${capital.toLowerCase()}`);
const camelCase = (key: string): string => key.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());

/** A replacer or reviver for JSON that renames the keys of every object. */
const renaming = (rename: (key: string) => string) => (_: string, value: unknown) =>
  typeof value === 'object' && value !== null && !Array.isArray(value)
    ? Object.fromEntries(Object.entries(value).map(([key, item]) => [rename(key), item]))
    : value;

/** Keeps only the fields of the schema, so nothing about a patient can slip in. */
export function encodeScanDescription(description: ScanDescription): Buffer {
  const fields = { formatVersion, ...descriptionSchema.parse(description) };
  return Buffer.from(`${JSON.stringify(fields, renaming(snakeCase), 2)}\n`);
}

export function parseScanDescription(path: string, text: string): ScanDescription {
  let fields: unknown;
  try {
    fields = JSON.parse(text, renaming(camelCase));
  } catch (cause) {
    throw new FileError(path, 'its geometry.json is not valid JSON. Mend it, or make the scan again.', { cause });
  }
  const version = z.object({ formatVersion: number }).safeParse(fields).data?.formatVersion ?? 0;
  if (version > formatVersion) {
    throw new FileError(
      path,
      `its format_version is ${version}, and this Tomaid reads ${formatVersion}. Update Tomaid.`,
    );
  }
  const parsed = descriptionSchema.extend({ formatVersion: z.literal(formatVersion) }).safeParse(fields);
  if (parsed.success) return parsed.data;
  const [{ path: keys, message }] = parsed.error.issues;
  throw new FileError(path, `its geometry.json is wrong at "${snakeCase(keys.join('.'))}": ${message}.`);
}
