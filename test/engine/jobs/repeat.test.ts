import { spawnSync } from 'node:child_process';
import { chmodSync, readFileSync } from 'node:fs';
import { join, relative } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { subStack } from '../../../engine/core/stack.js';
import { encodeNpy } from '../../../engine/formats/numpy/npy.js';
import * as engine from '../../../engine/index.js';
import { commandLineOf, commandWords, quotedForPosix } from '../../../engine/jobs/command-line.js';
import { reconstructSlices } from '../../../engine/jobs/interactive/reconstruct-slices.js';
import { repeatReconstruction } from '../../../engine/jobs/repeat.js';
import { dicomImage, put } from '../../support/dicom-images.js';
import { scratchFolder } from '../../support/folders.js';
import { listener, phantoms, readStack, root, smallScan, writeStack } from '../../support/jobs.js';
import { traceOf } from '../../support/processes.js';

const awkward = `it's "$HOME" \`echo a\` *;&#!\\ é\n-x`;
const folder = join(scratchFolder(), process.platform === 'win32' ? "it's $HOME é" : awkward);
const at = (name) => join(folder, name);
const compute = { backend: 'cpu', threads: 1 };

const elsewhere = scratchFolder();
const program = [process.execPath, join(root, 'dist/main/cli/main.js')].map(quotedForPosix).join(' ');
chmodSync(put(join(elsewhere, 'tomaid'), `#!/bin/sh\nexec ${program} "$@"\n`), 0o755);

function inShell(text) {
  const env = { ...process.env, PATH: `${elsewhere}:${process.env.PATH}` };
  const { status, stdout, stderr } = spawnSync('sh', ['-c', text], { cwd: elsewhere, env, encoding: 'utf8' });
  expect(status, stderr).toBe(0);
  return stdout;
}

it('turns groups, lists, switches and values that look like flags into words', () => {
  const options = { images: ['-a', 'b'], validate: ['c', '-d'], references: [], upright: false, fixed: true };
  expect(commandWords('train', { ...options, gamma: 0.1 + 0.2, scan: { binSize: 1e-7, z: '-90,-75' } }).join(' ')).toBe(
    'tomaid train ./-a b --validate=c --validate=-d --no-upright --fixed --gamma 0.30000000000000004 ' +
      '--scan-bin-size 1e-7 --scan-z=-90,-75',
  );
});

it('leaves PowerShell nothing to interpret', () => {
  const commands = [
    ['tomaid', '--out', "C:\\Jo's $x ‘b’", '1e-8', '24,24', '007', '12', '--z=-1.5', '@a'],
    ['tomaid', 'demo'],
  ];
  expect(commandLineOf(commands).powershell).toBe(
    "tomaid --out 'C:\\Jo''s $x ‘‘b’’' '1e-8' '24,24' '007' 12 '--z=-1.5' '@a'; if ($?) { tomaid demo }",
  );
});

describe.skipIf(process.platform === 'win32')('in a shell', () => {
  beforeAll(() => writeStack(at('images.npy'), phantoms(3, 24)));
  const parametersOf = async (run) => (await engine.loadRegularizer(run)).parameters;

  it('gives back every word', () => {
    const words = [awkward, '', '~', '=ls', '{a,b}', '$(echo b)', '--z=-1', "'", '\\'];
    const printed = inShell(commandLineOf([['printf', '%s\\0', ...words]]).posix);
    expect(printed.split('\0').slice(0, -1)).toEqual(words);
  });

  it('repeats a training from its options and from its folder', async () => {
    const images = [relative('.', at('images.npy'))];
    const options = { images, ...smallScan, preset: 'paper', upright: false, solver: 'lbfgs', steps: 2, ...compute };
    await engine.train({ ...options, out: at('run') });
    inShell((await engine.repeatJob({ name: 'train', options: { ...options, out: at('by options') } })).posix);
    inShell((await engine.repeatRun({ run: at('run') })).posix);
    for (const repeated of [at('by options'), at('run-again')]) {
      expect(traceOf(repeated)).toEqual(traceOf(at('run')));
      expect(await parametersOf(repeated)).toEqual(await parametersOf(at('run')));
    }
  });

  it('repeats a run that was stopped, as far as it came', async () => {
    const stop = new AbortController();
    const onEvent = ({ type, step }) => type === 'saved' && step === 2 && stop.abort();
    const options = { images: [at('images.npy')], ...smallScan, minutes: 5, out: at('stopped'), ...compute };
    await engine.train(options, { signal: stop.signal, onEvent });
    const { posix, notes } = await engine.repeatRun({ run: at('stopped') });
    expect(notes).toEqual([expect.stringContaining('after 2 step')]);
    inShell(posix);
    expect(await parametersOf(at('stopped-again'))).toEqual(await parametersOf(at('stopped')));
  });

  /** Slice 0 on the screen, whose weight is fitted on another slice, against the file that the command writes. */
  async function expectSameBits(request, out) {
    const heard = listener();
    await reconstructSlices({ ...request, slice: 0, ...compute }, heard);
    const eventOf = (type) => heard.events.find((event) => event.type === type);
    const fitted = eventOf('method').summary;
    expect(fitted.weight).toBe('auto');
    inShell((await repeatReconstruction({ ...request, slice: 0, fitted, out, ...compute })).posix);
    expect((await readStack(out)).data).toEqual(eventOf('slice').picture.data);
  }

  it('repeats what the app shows of images', async () => {
    const images = [at('images.npy')];
    const source = { images, series: (await engine.findImages(images)).series[0].id };
    await expectSameBits({ source, settings: { ...smallScan, seed: 3 }, regularizer: 'foe' }, at('of images.npy'));
  });

  it('repeats what the app shows of a measured scan', async () => {
    const { data } = await engine.project(engine.parallelGeometry(24, 24, 16, 36), phantoms(5, 24));
    const source = { scan: put(at('sinograms.npy'), encodeNpy(data, [5, 16, 36])) };
    const settings = { axes: 'slice,view,bin', arc: -180, values: 'line-integrals', slices: '1:5:2' };
    await expectSameBits({ source, settings, regularizer: 'foe', nonnegative: true }, at('of scan.npy'));
  });

  it("keeps the images' patient in DICOM", async () => {
    const pixels = Int16Array.from(subStack(phantoms(1, 16), 0).data, (value) => 2000 * value);
    const images = [put(at('slice.dcm'), dicomImage({ rows: 16, columns: 16, pixels }))];
    const source = { images, series: (await engine.findImages(images)).series[0].id };
    inShell((await repeatReconstruction({ source, settings: smallScan, regularizer: 'fbp', out: at('a.dcm') })).posix);
    expect(readFileSync(at('a.dcm/0001.dcm'), 'latin1')).toContain('Doe^Jo');
  });
});
