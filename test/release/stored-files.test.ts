/** Whatever users stored with a release opens, resumes and reconstructs. write-fixtures.js made the files. */
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import * as engine from '../../engine/index.js';
import { scratchFolder } from '../support/folders.js';
import { fixturesOf, npyValues, readJson, recorded, releases, snr, unpackInto } from './stored-files.js';
import * as uses from './uses.js';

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

describe.each(releases)('what %s stored', (release) => {
  const released = recorded('results', release);
  const folder = unpackInto(scratchFolder(), release);
  const sweepsOf = (kind) => readdirSync(join(folder, 'sweeps')).filter((name) => name.startsWith(kind));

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

  for (const name of released.answers ?? [])
    it(`opens the answers ${name} whole`, async () => {
      const path = join(folder, 'answers', name);
      // A path in the file has forward slashes on every platform.
      const { angles, ...rest } = readJson(path).answers;
      expect(await engine.readAnswers({ path })).toEqual({ ...rest, angles: join(angles) });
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

    const resumedTwice = ['foe-photons', 'guided-in-crops'].filter((name) => name in released.runs);
    it.each(resumedTwice)(
      '%s, also when resumed again from the config.json that the first time wrote',
      async (name) => {
        const run = join(unpackInto(scratchFolder(), release), 'runs', name);
        const expected = released.runs[name];
        const { step } = expected.at(-1);
        for (const steps of [step - 1, step]) await engine.train({ resume: run, steps, ...uses.compute });
        expectSameLosses(await uses.lossesOf(engine, run), expected);
      },
    );
  });

  describe('a sweep that is part done', () => {
    it.each(sweepsOf('grid'))(
      'trains the rest of %s with the same objective, so that its cells can be compared',
      async (name) => {
        const sweep = join(folder, 'sweeps', name);
        const statuses = ({ tasks }) => tasks.map(({ status }) => status);
        expect(statuses(await engine.sweep({ gather: sweep }))).toEqual(['finished', 'stopped', 'waiting']);
        const resumed = await uses.resumeSweep(engine, sweep);
        expect(statuses(resumed)).toEqual(['finished', 'finished', 'finished']);
        for (const { name: cell } of resumed.tasks) {
          const expected = released.cells[cell];
          // A cell that had not begun may take other steps, but it starts from the same loss.
          const count = cell.startsWith('2_') ? 1 : expected.length;
          expectSameLosses((await uses.lossesOf(engine, join(sweep, cell))).slice(0, count), expected.slice(0, count));
        }
      },
    );

    for (const name of sweepsOf('shards'))
      it(`ends ${name} as it began, with no seam in the volume`, async () => {
        const sweep = join(folder, 'sweeps', name);
        expect(readFileSync(join(sweep, 'table.csv'), 'utf8')).toMatch(/shard-0.*finished[^]*shard-1.*stopped/);
        const { status, volume, tasks } = await uses.resumeSweep(engine, sweep);
        expect(status, tasks.at(-1).message).toBe('finished');
        expect(snr(npyValues(volume), npyValues(join(fixturesOf(release), `${name}.npy`)))).toBeGreaterThan(45);
      });
  });
});
