import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';

/**
 * Whether something that tests need is there, for `describe.skipIf(!available(…))`.
 * A missing one is named. In CI, where nothing may skip, it is an error.
 */
export function available(what, present) {
  if (present) return true;
  if (process.env.CI) throw new Error(`CI needs ${what}.`);
  console.warn(`Left out: the tests that need ${what}.`);
  return false;
}

const dataFolder = resolve(process.env.TOMAID_DATA ?? join(import.meta.dirname, '../../../shared/data'));

export const dataPath = (...parts) => join(dataFolder, ...parts);

export const hasData = () => available('the third-party test data (set TOMAID_DATA)', existsSync(dataFolder));

export const hasProgram = (name) => available(`the program ${name}`, !spawnSync(name, ['--version']).error);

const pythonProgram = process.env.TOMAID_PYTHON ?? 'python3';

export function hasPython(...modules) {
  const check = 'import importlib.util, sys; sys.exit(not all(map(importlib.util.find_spec, sys.argv[1:])))';
  const found = spawnSync(pythonProgram, ['-c', check, ...modules]).status === 0;
  return available(`Python with ${modules.join(', ')} (set TOMAID_PYTHON)`, found);
}

/** Runs a Python script and returns what it printed. */
export function python(script, ...args) {
  const { status, stdout, stderr } = spawnSync(pythonProgram, ['-c', script, ...args], { encoding: 'utf8' });
  if (status !== 0) throw new Error(`Python failed:\n${stderr}`);
  return stdout;
}
