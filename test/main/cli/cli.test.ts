import { copyFileSync, existsSync, mkdirSync, readdirSync, readFileSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { scratchFolder } from '../../support/folders.js';
import { phantoms, readStack, tomaid, writeStack } from '../../support/jobs.js';
import { dataPath, hasData } from '../../support/needs.js';

const cwd = scratchFolder();
const run = (line, ...more) => tomaid([...line.split(' '), ...more], { cwd });
const json = (line, ...more) => {
  const { status, stdout, stderr } = run(line, ...more, '--json');
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
};
const small = '--views 24 --bins 40 --noise 0.05';

beforeAll(async () => {
  await writeStack(join(cwd, 'good.npy'), phantoms(2, 32));
  await writeStack(join(cwd, 'larger.npy'), phantoms(1, 40));
  const holed = phantoms(1, 32);
  await writeStack(join(cwd, 'nan.npy'), { ...holed, data: holed.data.fill(NaN, 70, 71) });
  mkdirSync(join(cwd, 'empty'));
  for (const name of ['taken.npy', 'taken.npz', 'taken.safetensors']) writeFileSync(join(cwd, name), 'mine');
});

it('trains, exports, simulates, reconstructs, evaluates and inspects', async () => {
  expect(json(`train good.npy ${small} --steps 2 --out`, 'my run')).toMatchObject({ run: 'my run', steps: 2 });
  const steps = readFileSync(join(cwd, 'my run/trace.jsonl'), 'utf8')
    .trim()
    .split('\n')
    .map(JSON.parse)
    .filter(({ type }) => type === 'step');
  expect(Object.keys(steps[1])).toEqual(
    expect.arrayContaining(['step', 'loss', 'alpha', 'epsilon', 'delta', 'gradientNorm', 'budget', 'certified']),
  );
  expect(run('train --steps 3 --resume', 'my run').stdout).toContain("tomaid export 'my run'");

  json('export --out mine.safetensors', 'my run');
  json(`simulate good.npy ${small} --out scan.npz`);
  const result = json('reconstruct scan.npz --regularizer mine.safetensors --out volume.npy');
  expect(result).toMatchObject({ weight: 'trained', model: 'foe' });
  expect(await readStack(join(cwd, 'volume.npy'))).toMatchObject({ slices: 2, rows: 32, columns: 32 });

  const { results } = json(`evaluate good.npy ${small} --regularizer fbp --regularizer mine.safetensors`);
  expect(results[1].psnr).toBeCloseTo(result.psnr, 6);
  expect(run('inspect scan.npz mine.safetensors good.npy', 'my run').stdout).toMatch(
    /good\.npy[^]*scan\.npz[^]*my run +foe +finished +3[^]*mine\.safetensors/,
  );
});

it.each([
  ['train empty --out a', /No images were found in empty/],
  ['train nowhere --out a', /nowhere.*no such file/],
  ['train good.npy larger.npy --out a', /differ in size.*32×32.*40×40.*--size/],
  ['train nan.npy --out a', /nan\.npy.*NaN/],
  ['train good.npy', /--out/],
  ['train good.npy --out a --steps many', /--steps/],
  ['train good.npy --out a --model gan', /--model.*foe/],
  ['train good.npy --out a --stpes 3', /unknown option.*\n.*--steps/],
  ['train good.npy --out a --model learned-tv --solver lbfgs', /must be pdhg/],
  ['train good.npy --out taken.npy', /already exists/],
  ['train --resume empty', /empty is not a run/],
  ['simulate good.npy --out taken.npz', /already exists/],
  ['simulate good.npy --out a.npz --noise -1', /--noise/],
  ['simulate good.npy', /--out.*required/],
  ['convert good.npy --out taken.npy', /already exists/],
  ['export empty --out a.safetensors', /not a run/],
  ['reconstruct taken.npz --out a.npy --regularizer fbp', /taken\.npz/],
  ['reconstruct good.npy --out a.npy --regularizer foo', /"foo" is neither.*fbp/],
  ['reconstruct good.npy --out a.npy --weight heavy', /--weight: give auto, trained or a positive number/],
  ['evaluate good.npy --regularizer taken.safetensors', /taken\.safetensors.*not a safetensors file/],
  ['fly', /unknown command/],
])('refuses "%s" clearly, and writes nothing', (line, message) => {
  const before = readdirSync(cwd);
  const { status, stdout, stderr } = run(line);
  expect(stderr).toMatch(message);
  expect(stderr).not.toMatch(/\n\s+at |not foreseen/);
  expect([status, stdout]).toEqual([2, '']);
  expect(readdirSync(cwd)).toEqual(before);
  for (const name of ['taken.npy', 'taken.npz']) expect(readFileSync(join(cwd, name), 'utf8')).toBe('mine');
});

it('trains on images of mixed sizes when given one size', () => {
  expect(json('train good.npy larger.npy --size 24 --views 20 --bins 30 --steps 1 --out mixed').slices).toBe(3);
});

it('reports both backends in doctor', () => {
  expect(json('doctor')).toMatchObject({ cpu: { available: true }, tensorflow: { findings: expect.any(Array) } });
});

describe.skipIf(!hasData())('with Mayo files', () => {
  it('names a truncated file, and goes on with the good ones', () => {
    const [source, copies] = [dataPath('mayo/L143/full_3mm'), join(cwd, 'dicom')];
    mkdirSync(copies);
    readdirSync(source)
      .slice(0, 3)
      .forEach((name, i) => copyFileSync(join(source, name), join(copies, `slice${i}`)));
    truncateSync(join(copies, 'slice1'), 300_000);
    const { status, stderr } = run('train dicom --size 32 --steps 1 --out truncated');
    expect(stderr).toMatch(/Warning: Left out .*slice1[^]*on 2 slices[^]*L143/);
    expect(status).toBe(0);
    expect(existsSync(join(cwd, 'truncated/regularizer.safetensors'))).toBe(true);
  });
});
