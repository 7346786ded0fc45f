/** The fixtures' folders, and how their files are moved and read. The writer and the tests share this. */
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

/** The oldest comes first. Each has a folder of fixtures. */
export const releases = ['0.1', '0.2'];

/** The release itself and those before it. */
export const releasesUpTo = (release) => releases.slice(0, releases.indexOf(release) + 1);

export const fixturesOf = (release) => join(import.meta.dirname, 'fixtures', release);

/** Runs, sweeps, answers and app.json name their data by absolute paths. In the repository those begin with this. */
export const placeholder = '{fixtures}';

export const filesIn = (folder) =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name));

/** Copies a folder, and lets the paths in its JSON files begin with `after` in place of `before`. */
export function relocate(from, to, before, after) {
  cpSync(from, to, { recursive: true });
  for (const path of filesIn(to).filter((file) => file.endsWith('.json'))) {
    writeFileSync(path, readFileSync(path, 'utf8').replaceAll(before, JSON.stringify(after).slice(1, -1)));
  }
  return to;
}

/** A working copy of a release's fixtures in `folder`, as if the release had written them there. */
export const unpackInto = (folder, release = releases[0]) => relocate(fixturesOf(release), folder, placeholder, folder);

export const readJson = (...parts) => JSON.parse(readFileSync(join(...parts), 'utf8'));

export const recorded = (name, release = releases[0]) => readJson(fixturesOf(release), `${name}.json`);

/** The values of a float32 `.npy` file of version 1. */
export function npyValues(path) {
  const bytes = readFileSync(path);
  return new Float32Array(Uint8Array.from(bytes.subarray(10 + bytes.readUInt16LE(8))).buffer);
}

/** The power of `reference` over that of the difference from it, in dB. */
export function snr(values, reference) {
  const power = (numbers) => numbers.reduce((total, value) => total + value ** 2, 0);
  return 10 * Math.log10(power(reference) / power(reference.map((value, index) => values[index] - value)));
}
