import { readdir, stat } from 'node:fs/promises';
import { homedir } from 'node:os';
import { dirname, join, resolve, sep } from 'node:path';
import { z } from 'zod';
import { defineJob } from '../../engine/jobs/job.js';

const byName = new Intl.Collator('en', { numeric: true });

const isFolder = (path: string) =>
  stat(path).then(
    (found) => found.isDirectory(),
    () => false,
  );

/** Lists a folder for the page's own path picker. For the path of a file, it lists the folder around it. */
export const browse = defineJob(z.object({ path: z.string().default('.') }), async ({ path }) => {
  const asked = resolve(path.replace(/^~(?=$|[\\/])/, homedir));
  const file = (await stat(asked)).isDirectory() ? undefined : asked;
  const folder = file ? dirname(file) : asked;
  const visible = (await readdir(folder, { withFileTypes: true })).filter(({ name }) => !name.startsWith('.'));
  const entries = await Promise.all(
    visible.map(async (entry) => {
      const entryPath = join(folder, entry.name);
      const leadsToFolder = entry.isSymbolicLink() ? await isFolder(entryPath) : entry.isDirectory();
      return { name: entry.name, path: entryPath, isFolder: leadsToFolder };
    }),
  );
  entries.sort((a, b) => Number(b.isFolder) - Number(a.isFolder) || byName.compare(a.name, b.name));
  return { folder, file, parent: dirname(folder), home: homedir(), separator: sep, entries };
});
