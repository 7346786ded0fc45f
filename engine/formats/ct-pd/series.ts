/** Finds DICOM-CT-PD series in a folder, and indexes one by its headers. */
import { dirname, extname, relative, resolve } from 'node:path';
import { AmbiguousInputError, InputError } from '../../core/errors.js';
import { limits } from '../../core/limits.js';
import { FileError, fileSource, readUpTo } from '../bytes.js';
import { type DicomFile, headLength, isDicom, openDicom } from '../dicom/file.js';
import { tags } from '../dicom/tags.js';
import { studyOf } from '../dicom/values.js';
import type { PatientStudy, ReadContext } from '../sources.js';
import { mapFiles, walk } from '../walk.js';
import { resemblesView } from './header.js';
import { type Acquisition, parseView, type View } from './view.js';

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
}

/** Undefined if it is anything else, or cannot be read. */
export async function openIfView(path: string): Promise<DicomFile | undefined> {
  const file = await openDicom(path).catch(() => undefined);
  return file && resemblesView(file.dataSet) ? file : undefined;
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
    const tried = [0.5, 0.25, 0.75, 0, 1].map((share) => files[Math.floor(share * (files.length - 1))]);
    const sample = (await Promise.all(tried.map(openIfView))).find((file) => file !== undefined);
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

/** Undefined for a file that has strayed in, such as a text or an image. */
async function examine(path: string, viewExtension: string): Promise<ReturnType<typeof parseView> | undefined> {
  const source = await fileSource(path);
  const head = await readUpTo(source, 0, headLength);
  if (!isDicom(head) && (viewExtension === '' || extname(path) !== viewExtension)) return undefined;
  const file = await openDicom(source, head);
  const isView = resemblesView(file.dataSet) || file.dataSet.string(tags.sopClass) === RAW_DATA_STORAGE;
  return isView ? parseView(file) : undefined;
}

/** Views by their series, then by their acquisition as JSON. */
type Groups = Map<string, Map<string, { acquisition: Acquisition; views: View[] }>>;

async function groupViews({ name, files, sample }: ViewFolder, context: ReadContext): Promise<Groups> {
  const groups: Groups = new Map();
  await mapFiles(files, 'Indexing the views', context, async (path) => {
    const found = await examine(path, extname(sample.path)).catch((error: unknown) => {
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

export async function indexSeries(root: string, dataset: string | undefined, context: ReadContext): Promise<Series> {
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
  const groups = await groupViews(folder, context);
  const variants = [...choose(root, new Map([...groups].sort()), dataset).values()];
  const [{ acquisition, views }, odd] = variants.sort((a, b) => b.views.length - a.views.length);
  if (odd) throw new FileError(odd.views[0].path, `its detector or scan type differs from the other views'. ${REMEDY}`);

  views.sort((a, b) => a.instance - b.instance);
  const twin = views.findIndex((view, index) => view.instance === views[index - 1]?.instance);
  if (twin >= 0) {
    const { path, instance } = views[twin];
    throw new FileError(path, `it has instance number ${instance}, as has ${views[twin - 1].path}. Move one away.`);
  }
  return { ...acquisition, views, study: studyOf((await openDicom(views[0].path)).dataSet) };
}
