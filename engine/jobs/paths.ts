/** Options that are kept, or used from another folder, need their paths in full. */
import { extname, resolve } from 'node:path';
import { exists } from '../formats/files/atomic-file.js';
import { builtInPath } from './catalogue.js';

type Options = Record<string, unknown>;

const pathOptions =
  /^(images|inputs|validate|scans?|references|start|model|regularizer|answers|patientFrom|(scan)?(angles|flats|darks))$/i;

export const isBuiltIn = (regularizer: string): boolean =>
  regularizer === 'fbp' || builtInPath(regularizer) !== undefined;

const isWord = (option: string, value: string): boolean =>
  (option === 'model' && !extname(value)) ||
  (option === 'regularizer' && isBuiltIn(value)) ||
  (option === 'start' && (isBuiltIn(value) || ['designed', 'random'].includes(value)));

/** Words that are no path from `folder`, such as a built-in name or an array's, stay. */
export async function withAbsolutePaths<T extends Options>(options: T, folder = '.'): Promise<T> {
  const absolute = async (option: string, value: unknown): Promise<unknown> => {
    if (Array.isArray(value)) return Promise.all(value.map((item) => absolute(option, item)));
    if (typeof value === 'object' && value) return withAbsolutePaths(value as Options, folder);
    if (typeof value !== 'string' || isWord(option, value)) return value;
    return (await exists(resolve(folder, value))) ? resolve(folder, value) : value;
  };
  const result: Options = { ...options };
  for (const [option, value] of Object.entries(options))
    if (pathOptions.test(option)) result[option] = await absolute(option, value);
  return result as T;
}
