/** Whatever users stored with release 0.1.0 opens, resumes and reconstructs. write-fixtures.js made the files. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as engine from '../../engine/index.js';
import { scratchFolder } from '../support/folders.js';
import { fixtures, npyValues, recorded, snr, unpackInto } from './stored-files.js';
import * as uses from './uses.js';

const released = recorded('results');
const folder = unpackInto(scratchFolder());

/** A loss is resolved to about half a percent, and the step before it is inexact too. */
const lossTolerance = 0.02;

function expectSameLosses(found, expected) {
  const places = (lines) => lines.map(({ type, step }) => `${type} ${step}`);
  expect(places(found)).toEqual(places(expected));
  for (const [index, { loss }] of expected.entries()) {
    const message = `${places(expected)[index]} has the loss ${found[index].loss}, and the release gave ${loss}`;
    expect(Math.abs(found[index].loss / loss - 1), message).toBeLessThan(lossTolerance);
  }
}

const withCloseMoments = (described) => ({
  ...described,
  moments: described.moments.map((moment) => expect.closeTo(moment, 8)),
});

it('finds every stored file', async () => {
  const paths = ['scans', 'runs', 'regularizers'].map((kind) => join(folder, kind));
  const { scans, runs, regularizers } = await engine.inspect({ paths });
  expect(scans).toHaveLength(Object.keys(released.scans).length + 1);
  expect(runs.map(({ status }) => status)).toEqual(Object.keys(released.runs).map(() => 'stopped'));
  expect(regularizers).toHaveLength(Object.keys(released.regularizers).length);
});

it.each(Object.entries(released.scans))('opens the scan %s whole', async (name, expected) => {
  expect(await uses.describeScan(engine, join(folder, 'scans', name))).toMatchObject(withCloseMoments(expected));
});

it.each(Object.entries(released.regularizers))('opens the regularizer %s whole', async (name, expected) => {
  const described = await uses.describeRegularizer(engine, join(folder, 'regularizers', name));
  expect(described).toMatchObject(withCloseMoments(expected));
});

it.each(released.reconstructions)('reconstructs $scan with $regularizer as well as the release', async (use) => {
  const gain = (await uses.reconstructionQuality(engine, folder, use)) - use.quality;
  expect(gain).toBeGreaterThan(-0.1);
  if (use.isExact) expect(gain).toBeLessThan(0.1);
});

describe('a run keeps the data and the objective that it began with', () => {
  for (const [name, expected] of Object.entries(released.runs))
    it(name, async () => {
      const run = join(folder, 'runs', name);
      expect((await uses.lossesOf(engine, run)).length).toBeLessThan(expected.length);
      expectSameLosses(await uses.resumedLosses(engine, run), expected);
      expect((await engine.readRun(run)).status).toBe('finished');
    });

  it('also when it is resumed a second time, from the config.json that the first time wrote', async () => {
    const run = join(unpackInto(scratchFolder()), 'runs/foe-photons');
    const expected = released.runs['foe-photons'];
    const { step } = expected.at(-1);
    for (const steps of [step - 1, step]) await engine.train({ resume: run, steps, ...uses.compute });
    expectSameLosses(await uses.lossesOf(engine, run), expected);
  });
});

describe('a sweep that is part done', () => {
  it('trains the rest of its grid with the same objective, so that its cells can be compared', async () => {
    const sweep = join(folder, 'sweeps/grid');
    const statuses = ({ tasks }) => tasks.map(({ status }) => status);
    expect(statuses(await engine.sweep({ gather: sweep }))).toEqual(['finished', 'stopped', 'waiting']);
    expect(statuses(await uses.resumeSweep(engine, sweep))).toEqual(['finished', 'finished', 'finished']);
    for (const [cell, expected] of Object.entries(released.cells)) {
      // A cell that had not begun may take other steps, but it starts from the same loss.
      const count = cell.startsWith('2_') ? 1 : expected.length;
      expectSameLosses((await uses.lossesOf(engine, join(sweep, cell))).slice(0, count), expected.slice(0, count));
    }
  });

  for (const name of ['shards-photons', 'shards-measured'])
    it(`ends ${name} as it began, with no seam in the volume`, async () => {
      const sweep = join(folder, 'sweeps', name);
      expect(readFileSync(join(sweep, 'table.csv'), 'utf8')).toMatch(/shard-0.*finished[^]*shard-1.*stopped/);
      const { status, volume, tasks } = await uses.resumeSweep(engine, sweep);
      expect(status, tasks.at(-1).message).toBe('finished');
      expect(snr(npyValues(volume), npyValues(join(fixtures, `${name}.npy`)))).toBeGreaterThan(45);
    });
});
