/** Builds of the addon for tests, by any compiler of GCC's family. Sources, defines and flags are those of the real build. */
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readFileSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { availableParallelism } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { cache, run } from './tools.js';

const root = join(import.meta.dirname, '..');
const gyp = JSON.parse(readFileSync(join(root, 'binding.gyp'), 'utf8').replace(/^\s*#.*$/gm, ''));
const kernels = join(root, gyp.variables.kernels);
const headers = [
  dirname(createRequire(import.meta.url).resolve('node-addon-api')),
  resolve(process.execPath, '../../include/node'),
];

function unitsFor(arch) {
  const targets = [...gyp.targets, ...(arch === 'x64' ? gyp.conditions.flatMap(([, { targets }]) => targets) : [])];
  return targets.flatMap(({ target_name: target, sources, defines, cflags_cc: own = [] }) =>
    sources.map((source) => ({
      name: `${target}-${basename(source)}`,
      args: [...own, ...defines.map((define) => `-D${define}`), source.replace('<(kernels)/', '')],
    })),
  );
}

/**
 * The path of the addon. Each object file is kept in the user's cache under a hash of the compiler, its flags and every
 * file that it read, so only what a change touches is compiled again, in whichever checkout.
 */
export async function compileKernels(name, { compiler, arch = process.arch, flags, linkFlags = [] }) {
  const objectCache = join(cache, 'objects');
  mkdirSync(objectCache, { recursive: true });
  const compilerVersion = await run(compiler, ['--version']);
  const inKernels = (args) =>
    run(compiler, [...headers.map((path) => `-I${path}`), ...args], { cwd: kernels, maxBuffer: 2 ** 28 });

  async function compile(unit) {
    const args = [...gyp.target_defaults.cflags_cc, ...flags, ...unit.args];
    const source = await inKernels([...args, '-E']);
    const portable = source.replaceAll(root, '');
    const hash = createHash('sha256').update(JSON.stringify([compilerVersion, args, portable]));
    const object = join(objectCache, `${name}-${unit.name}-${hash.digest('hex').slice(0, 16)}.o`);
    if (existsSync(object)) return object;
    console.error(`Compiling ${unit.name}: ${name}…`);
    await inKernels([...args, '-c', '-o', `${object}.${process.pid}`]);
    renameSync(`${object}.${process.pid}`, object);
    return object;
  }

  const objects = [];
  const queue = unitsFor(arch).entries();
  const compileSome = async () => {
    for (const [index, unit] of queue) objects[index] = await compile(unit);
  };
  await Promise.all(Array.from({ length: availableParallelism() }, compileSome));

  const addon = join(root, '.cache', name, 'tomaid.node');
  mkdirSync(dirname(addon), { recursive: true });
  await run(compiler, ['-shared', ...flags, ...objects, ...linkFlags, '-o', addon]);
  return addon;
}
