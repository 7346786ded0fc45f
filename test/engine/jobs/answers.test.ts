import { existsSync, readFileSync, rmSync } from 'node:fs';
import { join, relative } from 'node:path';
import { beforeAll, expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import * as engine from '../../../engine/index.js';
import { put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, tomaid } from '../../support/jobs.js';

const folder = scratchFolder();
const at = (name) => join(folder, name);
const compute = { backend: 'cpu', threads: 1 };
const scan = at('scan.npy');
const reading = { axes: 'slice,view,bin', arc: 180, bothEnds: true, values: 'line-integrals', centre: '17.5' };
const angles = put(
  at('angles.txt'),
  range(16)
    .map((view) => 11.25 * view)
    .join('\n'),
);

let count = 0;
async function bitsOf(options, hooks) {
  const { out } = await engine.reconstruct(
    { scan, out: at(`${count++}.npy`), regularizer: 'fbp', ...compute, ...options },
    hooks,
  );
  return (await readStack(out)).data;
}
const saved = async (answers) => (await engine.saveAnswers({ out: at(`${count++}.json`), answers })).out;

beforeAll(async () => {
  const { data } = await engine.project(engine.parallelGeometry(24, 24, 16, 36), phantoms(2, 24));
  put(scan, encodeNpy(data, [2, 16, 36]));
});

it('saves what read one slice, reads all of the next scan by it, and says so', async () => {
  const answers = at('saved.json');
  await bitsOf({ ...reading, slices: 1, saveAnswers: answers });
  expect(JSON.parse(readFileSync(answers, 'utf8'))).toEqual({ format_version: 1, answers: reading });
  const heard = listener();
  expect(await bitsOf({ answers }, heard)).toEqual(await bitsOf(reading));
  expect(heard.notes()).toContain('--arc 180 --both-ends');
  expect(heard.warnings()).toMatch(/--centre, which often change/);

  await expect(bitsOf({ answers, saveAnswers: answers, out: at('not made.npy') })).rejects.toThrow('already exists');
  expect(existsSync(at('not made.npy'))).toBe(false);
});

it('lets flags overrule answers, and those that contradict them', async () => {
  const answers = await saved(reading);
  const wanted = await bitsOf({ ...reading, bothEnds: false });
  const heard = listener();
  expect(await bitsOf({ answers, angles, angleUnit: 'degrees', arc: undefined }, heard)).toEqual(wanted);
  expect(heard.notes()).toContain('overrule its --arc, --both-ends');
  const out = at('negated.npy');
  tomaid(['reconstruct', scan, '--answers', answers, '--no-both-ends', '--regularizer', 'fbp', '--out', out]);
  expect((await readStack(out)).data).toEqual(wanted);
});

it('finds the files that it names from anywhere, and reads UTF-16', async () => {
  expect(await engine.readAnswers({ path: await saved({ angles: relative('.', angles) }) })).toEqual({ angles });
  const text = '\ufeff{"format_version": 1, "answers": {"angles": "angles.txt", "flats": "exchange/white"}}';
  const path = put(at('typed.json'), Buffer.from(text, 'utf16le'));
  expect(await engine.readAnswers({ path })).toEqual({ angles, flats: 'exchange/white' });
});

it.each([
  ['{"format_version": 1, "answers": {"center": 3}}', /bad\.json.*center/],
  ['{"format_version": 1, "answers": {"arc": "half"}}', /bad\.json.*answers\.arc/],
  ['{"format_version": 2, "answers": {}}', /Update Tomaid/],
  ['{"arc": 180}', /no format_version/],
  [Buffer.from('{"format_version": 1, "answers": {"dataset": "é"}}', 'latin1'), /bad\.json.*UTF-8/],
  ['arc = 180', /bad\.json.*not valid JSON/],
])('refuses %s', (text, message) => expect(bitsOf({ answers: put(at('bad.json'), text) })).rejects.toThrow(message));

it('leaves runs and sweeps the values, not the path', async () => {
  const answers = await saved({ ...reading, keepViews: 8 });
  const training = { scans: [scan], answers, steps: 0, ...compute };
  await engine.train({ ...training, scan: { centre: 17 }, out: at('run') });
  await engine.sweep({ ...training, grid: ['seed=1'], out: at('grid') });
  const { volume } = await engine.sweep({
    scan,
    answers,
    shards: 2,
    regularizer: 'fbp',
    out: at('shards'),
    ...compute,
  });
  expect((await readStack(volume)).data).toEqual(await bitsOf({ ...reading, keepViews: 8 }));
  rmSync(answers);

  const { options } = (await engine.readRun(at('run'))).config;
  expect(options).toMatchObject({ keepViews: 8, scan: { ...reading, centre: '17' } });
  for (const file of ['run/config.json', 'grid/sweep.json', 'shards/sweep.json']) {
    expect(readFileSync(at(file), 'utf8')).toContain('line-integrals');
    expect(readFileSync(at(file), 'utf8')).not.toContain('answers');
  }
  await expect(engine.train({ resume: at('run') })).resolves.toMatchObject({ steps: 0 });
  await expect(engine.train({ images: [scan], answers, out: at('other') })).rejects.toThrow('goes with --scans');
});
