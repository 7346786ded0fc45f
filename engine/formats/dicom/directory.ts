/** DICOMDIR, the index of the files on a disc. */
import { dirname, join } from 'node:path';
import { exists } from '../files/atomic-file.js';
import type { DicomFile } from './file.js';
import { tags } from './tags.js';
import { itemsOf } from './values.js';

export const isDirectory = ({ dataSet }: DicomFile): boolean => tags.directoryRecords in dataSet.elements;

/** The files that it lists, all under its own folder. A mounted disc may show their names in lower case. */
export async function listedFiles({ path, dataSet }: DicomFile): Promise<string[]> {
  const files: string[] = [];
  for (const record of itemsOf(dataSet, tags.directoryRecords)) {
    const parts = record.string(tags.referencedFile)?.split(/[\\/]/);
    if (!parts || parts.includes('..')) continue;
    const [exact, lowerCase] = [join(...parts), join(...parts).toLowerCase()].map((name) => join(dirname(path), name));
    files.push(!(await exists(exact)) && (await exists(lowerCase)) ? lowerCase : exact);
  }
  return files;
}
