/** The built command line as a child process, and tiny problems for it. */
import { spawn } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { afterAll, expect } from 'vitest';
import { range } from '../../engine/core/numbers.js';
import { packagePath } from '../../engine/core/package-root.js';
import { Random } from '../../engine/core/random.js';
import { joinStacks } from '../../engine/core/stack.js';
import { encodeNpy } from '../../engine/formats/numpy/npy.js';
import { bodyPhantom } from '../../engine/operators/phantom.js';

const children = [];
afterAll(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

/** `ended` gives its exit code or signal, and what it printed. `through` is a command that is to run it. */
export function launch(args, { through = [], ...options } = {}) {
  const [program, ...rest] = [...through, process.execPath, packagePath('dist/main/cli/main.js'), ...args];
  const child = spawn(program, rest.map(String), options);
  children.push(child);
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (printed[name] += text));
  const ended = new Promise((resolve) => child.on('close', (code, signal) => resolve({ code, signal, ...printed })));

  /** Waits for something that the process is to bring about, and fails if it ends first. */
  const reaches = (condition) =>
    until(() => {
      if (condition()) return true;
      if (child.exitCode !== null) throw new Error(`It ended too soon:\n${printed.stderr}${printed.stdout}`);
    });
  return { child, ended, reaches };
}

/** Runs a command that must succeed, and returns its result. */
export async function succeed(args, options) {
  const { code, stdout, stderr } = await launch([...args, '--json'], options).ended;
  expect(code, stderr + stdout).toBe(0);
  return JSON.parse(stdout);
}

export async function until(condition, pauseMs = 3) {
  for (const deadline = Date.now() + 100_000; !(await condition()); await setTimeout(pauseMs)) {
    if (Date.now() > deadline) throw new Error(`This never came true: ${condition}`);
  }
}

export function writePhantoms(path, count, firstSeed = 0) {
  const { data } = joinStacks(range(count).map((i) => bodyPhantom(32, new Random(firstSeed + i))));
  writeFileSync(path, encodeNpy(data, [count, 32, 32]));
  return path;
}

/** So few views that a step takes a tenth of a second, and that there is much to learn. */
export const tinyScan = { views: 12, bins: 46, noise: 0.2 };
export const tinyScanFlags = Object.entries(tinyScan).flatMap(([name, value]) => [`--${name}`, value]);

/** The whole lines of a run's trace, without the one field that differs from run to run. */
export function traceOf(run) {
  const path = join(run, 'trace.jsonl');
  const lines = existsSync(path) ? readFileSync(path, 'utf8').split('\n').slice(0, -1) : [];
  return lines.map((line) => ({ ...JSON.parse(line), seconds: undefined }));
}

export const stepsOf = (run) => traceOf(run).filter(({ type }) => type === 'step').length;
