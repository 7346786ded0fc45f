/** The command line in processes of its own. */
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, existsSync, openSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, it } from 'node:test';
import { setTimeout } from 'node:timers/promises';
import { packagePath } from '../../dist/engine/core/package-root.js';
import { readRun } from '../../dist/engine/index.js';
import { fixture, scratch } from './support.js';

let launched = 0;

function launch(...args) {
  const paths = ['out', 'err'].map((stream) => join(scratch, `${++launched}.${stream}`));
  const files = paths.map((path) => openSync(path, 'w'));
  const all = [packagePath('dist/main/cli/main.js'), ...args, '--threads', 1, '--json'].map(String);
  const child = spawn(process.execPath, all, { stdio: ['ignore', ...files] });
  files.forEach((file) => closeSync(file));
  const ended = once(child, 'exit').then(([code]) => [code, ...paths.map((path) => readFileSync(path, 'utf8'))]);
  return { child, ended };
}

async function succeed(...args) {
  const [code, stdout, stderr] = await launch(...args).ended;
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

function stepsOf(run) {
  const path = join(run, 'trace.jsonl');
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
  return lines.map((line) => ({ ...JSON.parse(line), seconds: 0 })).filter(({ type }) => type === 'step');
}

describe('the command line', () => {
  it('runs the demo, where the learned regularizer beats TV and TV beats FBP', async (test) => {
    const { results, picture } = await succeed('demo', '--out', join(scratch, 'demo'));
    test.diagnostic(results.map(({ model, psnr }) => `${model} ${psnr.toFixed(2)} dB`).join(', '));
    const [fbp, tv, learned] = results.map(({ psnr }) => psnr);
    assert.ok(learned > tv && tv > fbp + 3);
    assert.equal(readFileSync(picture, 'latin1').slice(1, 4), 'PNG');
  });

  it('resumes a run that was killed, and ends as an unbroken one', async () => {
    const [run, unbroken] = ['killed', 'unbroken'].map((name) => join(scratch, name));
    const begin = ['train', fixture('images/training.npy'), '--views', 8, '--bins', 24, '--noise', 0.2, '--out'];
    const { child, ended } = launch(...begin, run, '--steps', 1000);
    while (stepsOf(run).length < 2 && child.exitCode === null) await setTimeout(20);
    child.kill('SIGKILL');
    await ended;
    assert.equal((await readRun(run)).status, 'interrupted');

    const steps = stepsOf(run).length + 2;
    await succeed('train', '--resume', run, '--steps', steps);
    await succeed(...begin, unbroken, '--steps', steps);
    assert.equal(stepsOf(run).at(-1).step, steps);
    assert.deepEqual(stepsOf(run), stepsOf(unbroken));
  });
});
