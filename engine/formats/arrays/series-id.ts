import { createHash } from 'node:crypto';

/** A short name for whatever `identity` describes. It is easy to type, and tells nothing of a patient. */
export function seriesId(identity: string): string {
  return createHash('sha256').update(identity).digest('hex').slice(0, 10);
}
