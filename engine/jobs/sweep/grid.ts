/** Reads `--grid`, and checks every cell of it before any is trained. */
import { basename } from 'node:path';
import { flagOf, InputError, messageOf, TomaidError } from '../../core/errors.js';
import type { Cell, GridPlan } from '../../storage/sweep/sweep-folder.js';
import { withScanAnswers } from '../answers.js';
import { assertFits, gigabytes } from '../backends.js';
import { edition } from '../editions.js';
import { withAbsolutePaths } from '../paths.js';
import { isModelFile, useModelFiles } from '../model-files.js';
import { planTraining } from '../training/train.js';
import { givenAmong, mostTasks, trainFields, withScanGroup, type Options, type SweepOptions } from './options.js';
import { numbered, type SweepContext } from './tasks.js';

type Value = Cell['settings'][string];

interface Axis {
  readonly option: string;
  readonly values: readonly (Value | string[])[];
}

const labelOf = (option: string) => flagOf(option).slice(2);

/** Text is read as whatever the option takes: a number, true or false, text, or a list of one path. */
function valueOf(option: string, text: string): Axis['values'][number] {
  const number = text.trim() === '' || Number.isNaN(Number(text)) ? [] : [Number(text)];
  const truth = text === 'true' || text === 'false' ? [text === 'true'] : [];
  const readings = [...number, ...truth, text, [text]];
  const value = readings.find((reading) => trainFields[option].safeParse(reading).success);
  if (value !== undefined) return value;
  const problem = trainFields[option].safeParse(readings[0]).error?.issues[0].message;
  throw new InputError(`--grid ${labelOf(option)}=${text}: ${problem}`);
}

function axisOf(text: string): Axis {
  const [, label, list] = /^([^=]+)=(.+)$/s.exec(text) ?? [];
  if (!label) throw new InputError(`--grid ${text}: give a setting and its values, such as gamma=1,2.5.`);
  const option = Object.keys(trainFields).find((name) => label === name || label === labelOf(name));
  if (!option) throw new InputError(`--grid ${text}: there is no such setting. "tomaid train --help" lists them.`);
  const values = list.split(/(?<!\\),/).map((part) => valueOf(option, part.replaceAll('\\,', ',')));
  if (new Set(values.map(String)).size < values.length) throw new InputError(`--grid ${text} has a value twice.`);
  return { option, values };
}

/** Every combination. The last setting changes fastest. */
function combinationsOf(grid: readonly string[], fixed: Options): Options[] {
  const axes = grid.map(axisOf);
  const twice = axes.find(({ option }, i) => option in fixed || axes.findIndex((axis) => axis.option === option) < i);
  if (twice) throw new InputError(`${labelOf(twice.option)} is given twice. List all its values once, in --grid.`);
  const count = axes.reduce((total, { values }) => total * values.length, 1);
  if (count > mostTasks) throw new InputError(`This grid has ${count} cells, and the limit is ${mostTasks}. Split it.`);
  return axes.reduce<Options[]>(
    (cells, { option, values }) => cells.flatMap((cell) => values.map((value) => ({ ...cell, [option]: value }))),
    [{}],
  );
}

/** Such as `3_gamma=2.5_seed=1`, in letters that every file system takes. */
function nameOf(number: string, settings: Cell['settings']): string {
  const parts = Object.entries(settings).map(([label, value]) => `${label}=${basename(String(value))}`);
  const name = [number, ...parts].join('_').replace(/[^\w=.+-]+/g, '-');
  return name.slice(0, 80).replace(/\.+$/, '');
}

export async function planGrid(given: SweepOptions, context: SweepContext): Promise<GridPlan> {
  const fixed = givenAmong(given, trainFields);
  const combinations = combinationsOf(given.grid ?? [], fixed);
  const files = [...new Set([fixed, ...combinations].map(({ model }) => String(model)))].filter(isModelFile);
  const ownModels = await useModelFiles(files);
  const tasks: Cell[] = [];
  let mostBytes = 0;
  const [notes, warnings] = [new Set<string>(), new Set<string>()];
  const once = { note: (text: string) => notes.add(text), warn: (text: string) => warnings.add(text) };
  for (const [index, combination] of combinations.entries()) {
    context.progress('Checking the cells', index, combinations.length);
    await context.breathe();
    const entries = Object.entries(combination).map(([option, value]) => [labelOf(option), [value].flat()[0]]);
    const settings = Object.fromEntries(entries) as Cell['settings'];
    const options = await withScanAnswers(withScanGroup(await withAbsolutePaths({ ...fixed, ...combination })), once);
    const ownModel = ownModels[files.indexOf(String(options.model))];
    if (ownModel) options.model = ownModel.name;
    try {
      const { bytes, warnings: doubts } = await planTraining(options, { signal: context.signal });
      doubts.forEach(once.warn);
      if (!given.slurm) assertFits(bytes, 'Use fewer --slices, a smaller --size or a smaller --batch-size.');
      mostBytes = Math.max(mostBytes, bytes);
    } catch (error) {
      const cell = entries.map((entry) => entry.join('=')).join(' ');
      if (error instanceof TomaidError) error.message = `With ${cell}: ${messageOf(error)}`;
      throw error;
    }
    tasks.push({ name: nameOf(numbered(index, combinations.length), settings), settings, options });
  }
  context.tell({ notes: [...notes], warnings: [...warnings] });
  context.note(`A grid of ${tasks.length}. The largest cell needs about ${gigabytes(mostBytes)} of memory.`);
  return { kind: 'grid', edition, tasks, slurmJobs: [] };
}
