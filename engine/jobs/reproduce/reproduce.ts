/** The paper's experiments on the user's data, each as one report. */
import { readdir, readFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { InputError } from '../../core/errors.js';
import { exists, writeAtomically } from '../../formats/files/atomic-file.js';
import { writeReport, type Table } from '../../reports/report.js';
import { writeDemoData } from '../demo.js';
import { defineJob } from '../job.js';
import { boundReport } from './bound.js';
import { ctReport } from './ct.js';
import { Study, studyOptions, type StudyOptions } from './study.js';
import { tvReport } from './tv.js';
import { findSeries } from '../simulation/slices.js';
import type { TrainEvent } from '../training/session.js';

export interface Reproduction {
  /** The HTML page. */
  readonly report: string;
  readonly tables: Table[];
}

const reports = { ct: ctReport, tv: tvReport, bound: boundReport };

/** Marks a folder as this study's, or checks that it is: runs made with other options must not enter the report. */
async function claimFolder({
  out,
  experiment,
  train,
  test,
  quick = false,
  builtIn = false,
  budget,
  seed,
}: StudyOptions): Promise<void> {
  const absolute = (paths?: string[]) => paths?.map((path) => resolve(path));
  const study = {
    format_version: 1,
    experiment,
    train: absolute(train),
    test: absolute(test),
    quick,
    builtIn,
    budget,
    seed,
  };
  const [path, text] = [join(out, 'study.json'), `${JSON.stringify(study, undefined, 2)}\n`];
  if (await exists(path)) {
    if ((await readFile(path, 'utf8')) !== text)
      throw new InputError(
        `${out} was begun with other options, which ${path} lists. Give the same ones, or another --out.`,
      );
  } else if ((await exists(out)) && (await readdir(out)).length > 0) {
    throw new InputError(`${out} already exists. Choose another name.`);
  } else {
    await writeAtomically(path, text);
  }
}

export const reproduce = defineJob<typeof studyOptions, Reproduction, TrainEvent>(
  studyOptions,
  async (given, context) => {
    const { out, experiment, quick, builtIn } = given;
    const needsTraining = experiment === 'tv' || (experiment === 'ct' && !builtIn);
    const usesPhantoms = experiment !== 'bound' && quick && !given.train && !given.test;
    if (experiment !== 'bound' && !usesPhantoms) {
      if (!given.test || (needsTraining && !given.train))
        throw new InputError('Give the images with --train and --test, or try it on phantoms with --quick.');
      const patientsIn = async (paths?: string[]) =>
        (paths ? await findSeries(paths, undefined, context) : []).map(({ patient }) => patient);
      const trained = await patientsIn(given.train);
      const shared = (await patientsIn(given.test)).find((patient) => trained.includes(patient));
      if (shared) throw new InputError(`${shared} is in both --train and --test. Test on another patient.`);
    }
    await claimFolder(given);

    const phantoms = usesPhantoms && (await writeDemoData(join(out, 'phantoms')));
    const options = phantoms ? { ...given, train: [phantoms.training], test: [phantoms.validation] } : given;
    const report = await reports[experiment](new Study(options, context));
    if (quick) context.note('This was a quick run: its numbers show only that everything works.');
    const warning = quick ? ['This is a quick run on tiny images. Its numbers show only that everything works.'] : [];
    const page = await writeReport(out, { ...report, introduction: [...warning, ...report.introduction] });
    return { report: page, tables: report.parts.flatMap((part) => ('table' in part ? part.table : [])) };
  },
);
