/**
 * Runs the addon's tests under AddressSanitizer and UBSan, and cross-compiles its baseline path for arm64.
 * It needs Linux with g++ and aarch64-linux-gnu-g++, and leaves the ordinary build alone.
 */
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { promisify } from 'node:util';
import addonApi from 'node-addon-api';
import { startVitest } from 'vitest/node';
import { isStale } from './stale.js';

process.chdir(join(import.meta.dirname, '..'));

function fail(message) {
  console.error(message);
  process.exit(1);
}

const run = (program, args) =>
  promisify(execFile)(program, args).then(
    ({ stdout }) => stdout.trim(),
    (error) =>
      fail(
        error.code === 'ENOENT'
          ? `${program} is needed. On Debian: apt install g++ g++-aarch64-linux-gnu`
          : error.message,
      ),
  );

/** Sources, defines and flags are those of the real build. */
const gyp = JSON.parse(readFileSync('binding.gyp', 'utf8').replace(/^\s*#.*$/gm, ''));
const { kernels } = gyp.variables;
const [baseline, wider] = [gyp.targets, gyp.conditions.flatMap(([, { targets }]) => targets)];
const includes = [addonApi.include_dir, resolve(process.execPath, '../../include/node')].map((path) => `-I${path}`);

async function build(name, compiler, targets, flags) {
  const folder = resolve('.cache', name);
  const addon = join(folder, 'tomaid.node');
  if (!isStale(addon, ['binding.gyp', kernels, import.meta.filename])) return addon;
  console.error(`Compiling the kernels: ${name}…`);
  mkdirSync(folder, { recursive: true });
  const units = targets.flatMap(({ target_name: target, sources, defines, cflags_cc: own = [] }) =>
    sources.map((source) => ({
      object: join(folder, `${target}-${basename(source)}.o`),
      args: [...own, ...defines.map((define) => `-D${define}`), '-c', source.replace('<(kernels)', kernels)],
    })),
  );
  const queue = units.values();
  const compileSome = async () => {
    for (const { object, args } of queue)
      await run(compiler, [...gyp.target_defaults.cflags_cc, ...flags, ...includes, ...args, '-o', object]);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, compileSome));
  await run(compiler, ['-shared', ...flags, ...units.map(({ object }) => object), '-o', addon]);
  return addon;
}

const arm = await build('arm64', 'aarch64-linux-gnu-g++', baseline, ['-O0']);
const missing = (await run('aarch64-linux-gnu-nm', ['--undefined-only', '--demangle', arm])).match(/tomaid::.*/g);
if (missing) fail(`The arm64 build lacks ${missing.join(', ')}.`);

const sanitizers = ['-fsanitize=address,undefined,float-cast-overflow', '-fno-sanitize-recover=all'];
const targets = [...baseline, ...(process.arch === 'x64' ? wider : [])];
const addon = await build('sanitized', 'g++', targets, ['-O1', '-g1', '-D_GLIBCXX_ASSERTIONS', ...sanitizers]);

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
