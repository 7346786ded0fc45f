import type { z } from 'zod';
import { FileError } from './bytes.js';

/** Checks a stored record's `format_version`, then its fields. */
export function parseVersioned<Schema extends z.ZodType>(
  path: string,
  kind: string,
  version: number,
  schema: Schema,
  record: unknown,
): z.output<Schema> {
  const found = Number((record as { format_version?: unknown } | null)?.format_version);
  if (found > version) {
    throw new FileError(
      path,
      `this ${kind} has format version ${found}, and this Tomaid reads up to ${version}. Update Tomaid.`,
    );
  }
  if (!(found >= 1)) throw new FileError(path, `this is not a Tomaid ${kind}: it has no format_version.`);
  const parsed = schema.safeParse(record);
  if (parsed.success) return parsed.data;
  const [{ path: field, message }] = parsed.error.issues;
  throw new FileError(
    path,
    `this ${kind} is damaged (${field.join('.')}: ${message}). Restore it from a copy, or make it again.`,
  );
}

/** Undefined for text that is not JSON, which a schema then refuses. */
export function jsonOrUndefined(text: string): unknown {
  try {
    return JSON.parse(text.replace(/^\uFEFF/, ''));
  } catch {
    return undefined;
  }
}
