import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { range } from '../../../engine/core/numbers.js';
import { Random } from '../../../engine/core/random.js';
import { writeSafetensors } from '../../../engine/formats/safetensors/safetensors.js';
import {
  builtInRegularizers,
  InputError,
  loadRegularizer,
  methods,
  penaltyValues,
  readRegularizer,
} from '../../../engine/index.js';
import { normals } from '../../support/backends.js';
import { scratchFolder } from '../../support/folders.js';
import { phantoms, root, writeStack } from '../../support/jobs.js';
import { hasPython, python } from '../../support/needs.js';

const folder = scratchFolder();
const builtIn = (name) => builtInRegularizers().find((each) => each.name === name).path;

it.each(methods.map(({ name }) => name))('comes with a trained %s', async (name) => {
  expect(await loadRegularizer(name)).toMatchObject({
    model: name,
    outcome: { slices: { 'learned-tv': 32, foe: 52, guided: 52, icnn: 16 }[name] ?? 25 },
  });
});

it.each(['icnn', 'acr'])('the trained %s is convex along seeded segments, long and short', async (name) => {
  const regularizer = await loadRegularizer(name);
  const random = new Random(4);
  for (const deviation of range(24).map((k) => 10 ** ((-k % 8) / 2))) {
    const centre = phantoms(1, 24, random.integer(1000));
    const direction = normals(centre.data.length, random, deviation);
    const data = Float32Array.from(
      [-1, 0, 1].flatMap((t) => [...centre.data.map((value, i) => value + t * direction[i])]),
    );
    const [left, middle, right] = await penaltyValues(regularizer, { ...centre, slices: 3, data });
    expect(middle).toBeLessThanOrEqual(((left + right) / 2) * (1 + 1e-6));
  }
});

describe.skipIf(!hasPython('torch', 'safetensors'))('the PyTorch lines in the docs', () => {
  it.each(['foe', 'icnn'])('give our R(x) for %s', async (name) => {
    const [, code] = /```python\n(.*?)```/s.exec(readFileSync(join(root, 'docs/regularizers.md'), 'utf8'));
    const image = phantoms(1, 64);
    const file = await writeStack(join(folder, `${name}.npy`), image);
    const script = `${code}\nimport sys, numpy\nprint(float(load_regularizer(sys.argv[1])(torch.from_numpy(numpy.load(sys.argv[2]))[None])))`;
    const [ours] = await penaltyValues(await loadRegularizer(name), image);
    expect(Number(python(script, builtIn(name), file)) / ours).toBeCloseTo(1, 5);
  });
});

describe('a bad file', () => {
  const K = { shape: [16, 1, 5, 5], data: new Float32Array(400) };
  const W = { shape: [4, 16, 5, 5], data: new Float32Array(1600).fill(-1) };
  const metadata = { format_version: '1', model: 'foe', gamma: '2', w: '0.01' };

  it.each([
    [/format version 2.*Update/, { K }, { format_version: '2' }],
    [/model "gan" is unknown/, { K }, { model: 'gan' }],
    [/gamma/, { K }, { gamma: '-1' }],
    [/"K" of 16×1×5×5, but it is missing/, { V: K }, {}],
    [/but it is 400/, { K: { ...K, shape: [400] } }, {}],
    [/NaN/, { K: { ...K, data: K.data.map(() => NaN) } }, {}],
    [/not convex/, { V: K, W }, { model: 'icnn' }],
  ])('is refused with %s', async (message, arrays, changes) => {
    const path = join(scratchFolder(), 'bad.safetensors');
    await writeSafetensors(path, arrays, { ...metadata, ...changes });
    await expect(readRegularizer(path)).rejects.toThrow(message);
    await expect(readRegularizer(path)).rejects.toThrow(path);
  });

  it('is read or refused clearly, however it was damaged', async () => {
    const whole = readFileSync(builtIn('foe'));
    const random = new Random(5);
    const path = join(folder, 'fuzzed.safetensors');
    let refused = 0;
    for (const trial of range(400)) {
      const bytes = Buffer.from(trial % 4 === 0 ? whole.subarray(0, random.integer(whole.length)) : whole);
      for (let i = 0; i < 3; i++) bytes[random.integer(trial % 2 ? 200 : whole.length)] = random.integer(256);
      writeFileSync(path, bytes);
      await readRegularizer(path).catch((error) => {
        expect(error).toBeInstanceOf(InputError);
        refused++;
      });
    }
    expect(refused).toBeGreaterThan(200);
  });
});
