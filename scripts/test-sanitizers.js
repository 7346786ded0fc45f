/**
 * Runs the addon's tests under AddressSanitizer and UBSan, and cross-compiles its baseline path for arm64.
 * It needs Linux with g++ and aarch64-linux-gnu-g++, and leaves the ordinary build alone.
 */
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { startVitest } from 'vitest/node';
import { compileKernels } from './compile-kernels.js';
import { fail, run } from './tools.js';

process.chdir(join(import.meta.dirname, '..'));

const sanitizers = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all'];
const [arm, addon] = await Promise.all([
  compileKernels('arm64-linked', { compiler: 'aarch64-linux-gnu-g++', arch: 'arm64', flags: ['-O0'] }),
  compileKernels('sanitized', { compiler: 'g++', flags: ['-O1', '-g1', '-D_GLIBCXX_ASSERTIONS', ...sanitizers] }),
]);

const missing = (await run('aarch64-linux-gnu-nm', ['--undefined-only', '--demangle', arm])).match(/tomaid::.*/g);
if (missing) fail(`The arm64 build lacks ${missing.join(', ')}.`);

const reports = resolve('.cache', 'sanitizer-reports');
rmSync(reports, { recursive: true, force: true });
mkdirSync(reports);
const runtimes = await Promise.all(
  ['libasan.so', 'libstdc++.so'].map((name) => run('g++', [`-print-file-name=${name}`])),
);
// The tests' processes inherit these. Node itself does not free all its memory when it exits.
Object.assign(process.env, {
  TOMAID_ADDON: addon,
  LD_PRELOAD: runtimes.join(':'),
  ASAN_OPTIONS: `detect_leaks=0:log_path="${reports}/address"`,
  UBSAN_OPTIONS: `print_stacktrace=1:log_path="${reports}/undefined"`,
});

const tests = ['test/engine/backend', 'test/engine/operators']
  .flatMap((folder) => readdirSync(folder, { recursive: true }).map((name) => join(folder, name)))
  .filter((path) => path.endsWith('.test.ts') && !path.includes('tensorflow'));
const vitest = await startVitest('test', tests, { run: true, pool: 'forks' });
await vitest.close();

const found = readdirSync(reports).map((name) => readFileSync(join(reports, name), 'utf8'));
if (found.length > 0) fail(found.join('\n'));
if (!process.exitCode) console.error('The sanitizers reported nothing, and the arm64 build is whole.');
