/** Finds DICOM-CT-PD series in a folder, and indexes one by its headers. */
import { dirname, extname, relative, resolve } from 'node:path';
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { FileError, fileSource, readUpTo } from '../../formats/files/bytes.js';
import { type DicomFile, headLength, isDicom, openDicom } from '../../formats/dicom/file.js';
import { tags } from '../../formats/dicom/tags.js';
import { studyOf } from '../../formats/dicom/values.js';
import type { ScanOptions } from '../scan-options.js';
import type { PatientStudy, ReadContext } from '../../formats/arrays/sources.js';
import { mapFiles, walk } from '../../formats/files/walk.js';
import { Header, resemblesView } from './header.js';
import { SuppliedTags, usageOf } from './supplied-tags.js';
import { type Acquisition, lackingTags, parseView, type View } from './view.js';
import { WATER_USAGE } from './water.js';

const RAW_DATA_STORAGE = '1.2.840.10008.5.1.4.1.1.66';
const REMEDY = 'Download it again. If only a few views are bad, move them out of the folder: their gaps are bridged.';

export interface ViewFolder {
  /** From the folder that was searched. */
  readonly name: string;
  readonly files: readonly string[];
  /** One of its views. */
  readonly sample: DicomFile;
}

export interface Series extends Acquisition {
  /** In the order of acquisition. */
  readonly views: readonly View[];
  readonly study: PatientStudy;
  readonly bodyPart?: string;
}

/** Undefined if it is anything else, or cannot be read. */
export async function openIfView(path: string): Promise<DicomFile | undefined> {
  const file = await openDicom(path).catch(() => undefined);
  return file && resemblesView(file.dataSet) ? file : undefined;
}

/** The views among a few files from all over a folder. */
async function sampleViews(files: readonly string[]): Promise<DicomFile[]> {
  const tried = [0.5, 0.25, 0.75, 0, 1].map((share) => files[Math.floor(share * (files.length - 1))]);
  return (await Promise.all(tried.map(openIfView))).filter((file) => file !== undefined);
}

/** The folders at or under `root` that hold views, judged by a few files of each. */
export async function findViewFolders(root: string, context: ReadContext = {}): Promise<ViewFolder[]> {
  const byFolder = new Map<string, string[]>();
  for (const path of (await walk([root], context)).files) {
    const files = byFolder.get(dirname(path)) ?? [];
    byFolder.set(dirname(path), files);
    files.push(path);
  }
  const folders: ViewFolder[] = [];
  for (const [folder, files] of byFolder) {
    const sample = (await sampleViews(files)).at(0);
    if (sample) folders.push({ name: relative(resolve(root), folder) || '.', files, sample });
  }
  return folders;
}

/** The only candidate, or the one that `dataset` begins with or names. */
function choose<T>(root: string, candidates: ReadonlyMap<string, T>, dataset?: string): T {
  const names = [...candidates.keys()];
  const name = names.length === 1 ? names[0] : names.find((it) => dataset === it || dataset?.startsWith(`${it}#`));
  const chosen = candidates.get(name ?? '');
  if (chosen) return chosen;
  throw new AmbiguousInputError(
    `${root} holds several DICOM-CT-PD series. Choose with --dataset: ${names.map((it) => `"${it}"`).join(', ')}.`,
    { option: 'dataset', choices: names },
  );
}

/** A tag that a whole series lacks is no damage: downloading it again would not help, and an option does. */
async function askForLackingTags(root: string, { files }: ViewFolder, supplied: SuppliedTags): Promise<void> {
  const headers = (await sampleViews(files)).map((file) => new Header(file, supplied));
  const lacking = lackingTags(headers[0]).filter((field) => headers.every((header) => !header.has(field)));
  if (lacking.length === 0) return;
  const usages = lacking.flatMap((field) => usageOf(field) ?? []);
  const flags = [
    usages.length > 0 && `--tags ${usages.join(',')}`,
    lacking.includes('attenuation of water') && WATER_USAGE,
  ];
  throw new AmbiguousInputError(
    `The views in ${root} lack ${lacking.map((field) => headers[0].label(field)).join('; ')}. ` +
      `Give ${flags.filter(Boolean).join(' and ')}. Another series from the same scanner may have the values.`,
    { option: usages.length > 0 ? 'tags' : 'water' },
  );
}

/** Undefined for a file that has strayed in, such as a text or an image. */
async function examine(path: string, viewExtension: string, supplied: SuppliedTags) {
  const source = await fileSource(path);
  const head = await readUpTo(source, 0, headLength);
  if (!isDicom(head) && (viewExtension === '' || extname(path) !== viewExtension)) return undefined;
  const file = await openDicom(source, head);
  const isView = resemblesView(file.dataSet) || file.dataSet.string(tags.sopClass) === RAW_DATA_STORAGE;
  return isView ? parseView(file, supplied) : undefined;
}

/** Views by their series, then by their acquisition as JSON. */
type Groups = Map<string, Map<string, { acquisition: Acquisition; views: View[] }>>;

async function groupViews(
  { name, files, sample }: ViewFolder,
  supplied: SuppliedTags,
  context: ReadContext,
): Promise<Groups> {
  const groups: Groups = new Map();
  await mapFiles(files, 'Indexing the views', context, async (path) => {
    const found = await examine(path, extname(sample.path), supplied).catch((error: unknown) => {
      if (!(error instanceof FileError)) throw error;
      throw new FileError(path, `${error.reason.replace(/ Copy or .*/, '')} ${REMEDY}`, { cause: error });
    });
    if (!found) return;
    const [label, key] = [`${name}#${found.series}`, JSON.stringify(found.acquisition)];
    const series = groups.get(label) ?? new Map<string, { acquisition: Acquisition; views: View[] }>();
    const group = series.get(key) ?? { acquisition: found.acquisition, views: [] };
    groups.set(label, series.set(key, group));
    group.views.push(found.view);
  });
  return groups;
}

export async function indexSeries(root: string, options: ScanOptions, context: ReadContext): Promise<Series> {
  const { dataset } = options;
  const supplied = new SuppliedTags(options);
  const folders = await findViewFolders(root, context);
  if (folders.length === 0) {
    throw new InputError(
      `${root} holds no DICOM-CT-PD projections. Name a sinogram's file, or make a scan from images with simulate.`,
    );
  }
  const folder = choose(root, new Map(folders.map((it) => [it.name, it])), dataset);
  if (folder.files.length > limits.views) {
    throw new InputError(`${root} holds ${folder.files.length} files; the limit is ${limits.views} views.`);
  }
  await askForLackingTags(root, folder, supplied);
  const groups = await groupViews(folder, supplied, context);
  const variants = [...choose(root, new Map([...groups].sort()), dataset).values()];
  const [{ acquisition, views }, odd] = variants.sort((a, b) => b.views.length - a.views.length);
  if (odd) throw new FileError(odd.views[0].path, `its detector or scan type differs from the other views'. ${REMEDY}`);

  views.sort((a, b) => a.instance - b.instance);
  const twin = views.findIndex((view, index) => view.instance === views[index - 1]?.instance);
  if (twin >= 0) {
    const { path, instance } = views[twin];
    throw new FileError(path, `it has instance number ${instance}, as has ${views[twin - 1].path}. Move one away.`);
  }
  const first = await openDicom(views[0].path);
  return { ...acquisition, views, study: studyOf(first.dataSet), bodyPart: new Header(first).text('body part') };
}
