/** What the test scripts share: running programs, and taking tools from the npm registry. */
import { execFile } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

export const cache = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'tomaid');

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** What a program prints. Where it fails, this process ends. */
export const run = (program, args, options) =>
  promisify(execFile)(program, args, options).then(
    ({ stdout }) => stdout.trim(),
    (error) =>
      fail(error.code === 'ENOENT' ? `${program} is needed. docs/installing.md lists the packages.` : error.message),
  );

/** A folder with the files of one version of an npm package. It is downloaded once. */
export async function unpacked(name, version) {
  const target = join(cache, `${name}-${version}`);
  if (existsSync(target)) return target;
  console.error(`Fetching ${name} ${version}…`);
  mkdirSync(cache, { recursive: true });
  const cwd = mkdtempSync(join(cache, 'scratch-'));
  await run('npm', ['pack', '--silent', '--ignore-scripts', `${name}@${version}`], { cwd });
  await run('tar', ['-xzf', readdirSync(cwd)[0]], { cwd });
  renameSync(join(cwd, 'package'), target);
  rmSync(cwd, { recursive: true });
  return target;
}
