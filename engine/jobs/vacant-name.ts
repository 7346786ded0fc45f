import { join } from 'node:path';
import { exists } from '../formats/files/atomic-file.js';

/** The first of `name`, `name-2`, `name-3` … that is neither in `folder` nor `reserved`. */
export async function vacantName(
  folder: string,
  name: string,
  extension = '',
  reserved: string[] = [],
): Promise<string> {
  for (let copy = 1; ; copy++) {
    const path = join(folder, `${name}${copy === 1 ? '' : `-${copy}`}${extension}`);
    if (!reserved.includes(path) && !(await exists(path))) return path;
  }
}
