/** A folder with a TIFF for each view. Names tell the views from the flats and darks, in it or one folder down. */
import { readdir } from 'node:fs/promises';
import { basename, dirname, join, relative } from 'node:path';
import { explainFileError, InputError } from '../../core/errors.js';
import { isFolder } from '../../formats/files/bytes.js';
import { type CalibrationKind, kindNamedBy, wordsOf } from '../../formats/arrays/frame-keys.js';
import type { ArrayFile, StoredArray, Unreadable } from '../../formats/arrays/stored-array.js';
import type { ReadContext } from '../../formats/arrays/sources.js';
import { compareNames } from '../../formats/files/walk.js';
import { type Sequence, sequencesIn } from './numbering.js';
import { openTiffStack } from './tiff-stack.js';

export const tiffFolderFormat = 'TIFF folder';

/** A sequence with this many times the files of any other is the views; the others are previews and the like. */
const CLEAR_MAJORITY = 8;
const FEWEST_VIEWS = 8;

interface NamedSequence extends Sequence {
  readonly kind?: CalibrationKind;
}

/** Relative to the folder. They are known by name, so that a damaged one is noticed. */
async function tiffsIn(folder: string, depth = 1): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: unknown) => {
    throw explainFileError(error, folder);
  });
  const files: string[][] = [];
  for (const entry of entries.filter(({ name }) => !name.startsWith('.'))) {
    const path = join(folder, entry.name);
    if (/\.tiff?$/i.test(entry.name) && !entry.isDirectory()) files.push([entry.name]);
    else if (depth > 0 && !entry.isFile() && (await isFolder(path))) {
      files.push((await tiffsIn(path, depth - 1).catch(() => [])).map((name) => join(entry.name, name)));
    }
  }
  return files.flat().sort(compareNames);
}

/** Words that all names share, as in `white_rat_#` and `white_rat_dark_#`, are the sample's. */
async function sequencesOf(folder: string): Promise<NamedSequence[]> {
  const sequences = sequencesIn(await tiffsIn(folder));
  const words = sequences.map(({ pattern }) => wordsOf(pattern));
  const shared = words.at(0)?.filter((word) => words.every((others) => others.includes(word))) ?? [];
  const kindOf = (text: string) => kindNamedBy(wordsOf(text).filter((word) => !shared.includes(word)));
  return sequences.map((it) => ({ ...it, kind: kindOf(basename(it.pattern)) ?? kindOf(dirname(it.pattern)) }));
}

/** Where no sequence is left for the views, a long one such as `black_shale_#` is named for its sample. */
function withViews(sequences: readonly NamedSequence[]): readonly NamedSequence[] {
  if (sequences.some(({ kind, files }) => !kind && files.length > 1)) return sequences;
  const dwarfsTheRest = ({ files }: Sequence): boolean =>
    files.length >= FEWEST_VIEWS &&
    sequences.every((other) => other.files === files || files.length > 2 * other.files.length);
  return sequences.map((sequence) => (dwarfsTheRest(sequence) ? { ...sequence, kind: undefined } : sequence));
}

const joined = (sequences: readonly Sequence[]): Sequence => ({
  pattern: sequences.map(({ pattern }) => pattern).join(' and '),
  files: sequences.flatMap(({ files }) => files),
});

/** The sequences that lie in the folder itself, or else all. */
function nearest(sequences: readonly Sequence[]): readonly Sequence[] {
  const direct = sequences.filter(({ pattern }) => dirname(pattern) === '.');
  return direct.length > 0 ? direct : sequences;
}

const openSequence = (folder: string, { pattern, files }: Sequence, context: ReadContext): Promise<StoredArray> =>
  openTiffStack(
    pattern,
    files.map((file) => join(folder, file)),
    context,
  );

/** Whether its files are enough, and so named, that they could be the views of a scan. */
export async function holdsTiffSequence(folder: string): Promise<boolean> {
  return (await sequencesOf(folder)).some(({ files }) => files.length >= FEWEST_VIEWS);
}

/** Undefined where there are no TIFF files. */
export async function openTiffFolder(path: string, context: ReadContext): Promise<ArrayFile | undefined> {
  const sequences = withViews(await sequencesOf(path));
  const unnamed = sequences.filter(({ kind }) => !kind);
  const several = unnamed.filter(({ files }) => files.length > 1);
  const candidates = [...nearest(several.length > 0 ? several : unnamed)].sort(
    (a, b) => b.files.length - a.files.length,
  );
  if (candidates.length === 0) return undefined;
  const isClear = candidates[0].files.length >= CLEAR_MAJORITY * (candidates.at(1)?.files.length ?? 0);
  // Flats and darks in a folder with other views belong to those. Where the views are in doubt, users name them too.
  const ownFolders = ['.', ...(isClear ? [dirname(candidates[0].pattern)] : [])];
  const otherFolders = several.map(({ pattern }) => dirname(pattern)).filter((folder) => !ownFolders.includes(folder));
  const isOfOtherViews = ({ pattern }: Sequence) =>
    otherFolders.some((folder) => !relative(folder, pattern).startsWith('..'));
  const [flats, darks] = (['flats', 'darks'] as const).map((kind) =>
    joined(sequences.filter((it) => it.kind === kind && !isOfOtherViews(it))),
  );

  const arrays: StoredArray[] = [];
  const unreadable: Unreadable[] = [];
  for (const sequence of [...candidates, flats, darks].filter(({ files }) => files.length > 0)) {
    try {
      arrays.push(await openSequence(path, sequence, context));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      unreadable.push({ name: sequence.pattern, problem: error.message });
    }
  }
  const unused = isClear ? unnamed.filter((it) => it !== candidates[0]).map(({ pattern }) => pattern) : [];
  const listed = [...unused.slice(0, 6), ...(unused.length > 6 ? ['…'] : [])].join(', ');
  return {
    path,
    format: tiffFolderFormat,
    arrays,
    unreadable,
    settled: {
      dataset: isClear ? candidates[0].pattern : undefined,
      axes: 'view,slice,bin',
      flats: flats.pattern || undefined,
      darks: darks.pattern || undefined,
    },
    notes: unused.length > 0 ? [`Other TIFF files in ${path} are not named as the views are: ${listed}.`] : [],
  };
}

/** The frames of a folder, or of a name with `*` in it, that an option gives as flats or darks. Undefined for others. */
export async function openCalibrationFiles(source: string, kind: CalibrationKind): Promise<StoredArray | undefined> {
  if (basename(source).includes('*')) {
    const parts = basename(source)
      .split('*')
      .map((part) => part.replace(/[^\w]/g, '\\$&'));
    const files = (await tiffsIn(dirname(source), 0)).filter((name) => new RegExp(`^${parts.join('.*')}$`).test(name));
    if (files.length === 0) throw new InputError(`--${kind}: no TIFF file is named ${source}. Check the path.`);
    return openSequence(dirname(source), { pattern: source, files }, {});
  }
  if (!(await isFolder(source))) return undefined;
  const sequences = await sequencesOf(source);
  const named = sequences.filter((it) => it.kind === kind);
  // In a folder that is itself named for them, `flat_#` and `after_#` are both flats.
  const isTheirs = kindNamedBy(wordsOf(basename(source))) === kind;
  const chosen = named.length > 0 && !isTheirs ? named : nearest(sequences.filter((it) => (it.kind ?? kind) === kind));
  if (chosen.length === 0) throw new InputError(`--${kind}: ${source} holds no TIFF files of ${kind}. Check the path.`);
  return openSequence(source, joined(chosen), {});
}
