/** The options that say how a scan is read, kept in a small JSON file for the next scan. */
import { dirname, isAbsolute } from 'node:path';
import { z } from 'zod';
import { flagOf, InputError, messageOf } from '../core/errors.js';
import { writeAtomically } from '../formats/files/atomic-file.js';
import { decodeText, FileError, fileSource, readUpTo } from '../formats/files/bytes.js';
import { scanOptionsSchema } from '../scans/scan-options.js';
import { parseVersioned } from '../formats/files/versioned.js';
import { flagWords, quotedForPosix } from './command-line.js';
import { defineJob, type JobContext } from './job.js';
import { withAbsolutePaths } from './paths.js';
import { outputOptions } from './reconstruction/output.js';
import type { TrainOptions } from './training/options.js';

const formatVersion = 1;
/** Far more than any answers take. A scan that is named by mistake is not read whole. */
const mostBytes = 2 ** 20;

const path = z.string().min(1);
const answersSchema = z.object({ ...scanOptionsSchema.shape, lengthUnit: outputOptions.shape.lengthUnit });

export type Answers = z.output<typeof answersSchema>;
type Answer = keyof Answers;
type Reporter = Pick<JobContext, 'note' | 'warn'>;

export const answersOption = path
  .describe('A file from --save-answers or from the app, which says how to read the scan. Flags overrule it.')
  .optional();

const entriesOf = (answers: Answers) =>
  Object.entries(answers).filter(([, value]) => value !== undefined) as [Answer, Answers[Answer]][];

/** The choice of slices is left out: whoever tried one slice does not want only that one of the next scan. */
export const saveAnswers = defineJob(z.object({ out: path, answers: answersSchema }), async ({ out, answers: all }) => {
  const answers = await withAbsolutePaths({ ...all, slices: undefined, z: undefined });
  await writeAtomically(out, `${JSON.stringify({ format_version: formatVersion, answers }, undefined, 2)}\n`);
  return { out, answers: Object.fromEntries(entriesOf(answers)) as Answers };
});

async function answersIn(file: string): Promise<Answers> {
  const text = decodeText(await readUpTo(await fileSource(file), 0, mostBytes));
  if (text.includes('\ufffd'))
    throw new FileError(file, 'this is not text in UTF-8. Name the JSON file of answers, saved in that encoding.');
  let record: unknown;
  try {
    record = JSON.parse(text);
  } catch (cause) {
    const problem = `this is not valid JSON (${messageOf(cause)}). Mend it, or make it again with --save-answers.`;
    throw new FileError(file, problem, { cause });
  }
  const schema = z.object({ answers: answersSchema.strict() });
  return withAbsolutePaths(
    parseVersioned(file, 'file of answers', formatVersion, schema, record).answers,
    dirname(file),
  );
}

export const readAnswers = defineJob(z.object({ path }), ({ path: file }) => answersIn(file));

/** An option overrules its own answer, and those that would contradict it. */
function overruledBy(given: Answers): Answer[] {
  const rivals: [applies: unknown, answers: Answer[]][] = [
    [given.angles, ['arc', 'bothEnds']],
    [given.arc, ['angles', 'angleColumn', 'angleUnit']],
    [given.values === 'line-integrals', ['flats', 'darks', 'openBeam', 'calibrationScale']],
    [given.flats ?? given.darks ?? given.openBeam, ['values']],
    [given.beam === 'parallel', ['sourceDistance', 'detectorDistance', 'detector']],
  ];
  return [...entriesOf(given).map(([name]) => name), ...rivals.flatMap(([applies, names]) => (applies ? names : []))];
}

/** Those of a file's answers that `given` leaves open. */
async function takenFrom(file: string, given: Answers, context: Reporter): Promise<Answers> {
  const overruled = overruledBy(given);
  const saved = entriesOf(await answersIn(file));
  const taken: Answers = Object.fromEntries(saved.filter(([name]) => !overruled.includes(name)));
  const left = saved.filter(([name]) => overruled.includes(name)).map(([name]) => flagOf(name));
  const words = flagWords(taken).map(quotedForPosix).join(' ') || 'nothing';
  context.note(`Took from ${file}: ${words}${left.length > 0 ? `; your flags overrule its ${left.join(', ')}` : ''}.`);

  const ofOneScan = [
    ...(taken.centre && taken.centre !== 'auto' ? ['centre'] : []),
    ...(['flats', 'darks'] as const).filter((name) => isAbsolute(taken[name] ?? '')),
  ];
  if (ofOneScan.length > 0) {
    context.warn(
      `${file} gives ${ofOneScan.map(flagOf).join(', ')}, which often change from scan to scan. Check that they hold for this one.`,
    );
  }
  return taken;
}

/** The file's values take the place of its path, so that nothing that is stored depends on the file. */
export async function withAnswers<T extends Answers & { answers?: string }>(given: T, context: Reporter): Promise<T> {
  if (!given.answers) return given;
  return { ...given, ...(await takenFrom(given.answers, given, context)), answers: undefined };
}

/** The same for `train`, which has the scan's options in a group of their own. */
export async function withScanAnswers(given: TrainOptions, context: Reporter): Promise<TrainOptions> {
  const { answers, ...options } = given;
  if (!answers) return given;
  if (!options.scans?.length) throw new InputError('--answers says how measured scans are read. It goes with --scans.');
  const own = { ...options.scan, keepViews: options.keepViews };
  const { keepViews, ...scan } = scanOptionsSchema.parse({ ...own, ...(await takenFrom(answers, own, context)) });
  return { ...options, scan, keepViews };
}
