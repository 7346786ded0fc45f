import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { z } from 'zod';
import { codeOf, explainFileError, InputError } from '../../engine/core/errors.js';
import { writeAtomically } from '../../engine/formats/files/atomic-file.js';
import { jsonOrUndefined } from '../../engine/formats/files/versioned.js';
import {
  type KnownScan,
  knownScanSchema,
  recentRunSchema,
  type Settings,
  settingsSchema,
} from '../protocol/preferences.js';

const formatVersion = 1;
const mostRecentRuns = 12;
const mostScans = 200;

const preferencesSchema = z.object({
  format_version: z.int().default(formatVersion),
  settings: settingsSchema.prefault({}),
  recentRuns: z.array(recentRunSchema).default([]),
  scans: z.array(knownScanSchema).default([]),
});

type Stored = z.output<typeof preferencesSchema>;

/** Where the app keeps its settings and the user's own regularizers. */
export const appPath = (...parts: string[]) => join(homedir(), '.tomaid', ...parts);

export const runsFolderOf = (settings: Settings) => settings.runsFolder ?? join(homedir(), 'tomaid-runs');

/** Settings, recent runs and the answers given for scans. The file is read anew each time, because a window and a server may share it. */
export class Preferences {
  private readonly path = appPath('app.json');
  private lastChange: Promise<unknown> = Promise.resolve();

  async read(): Promise<Stored> {
    await this.lastChange;
    return this.load();
  }

  saveSettings(settings: Settings): Promise<void> {
    return this.change((stored) => ({ ...stored, settings }));
  }

  /** Puts a run first among the recent ones. Without `unfinished` it keeps what was known. */
  rememberRun(folder: string, unfinished?: boolean): Promise<void> {
    return this.change((stored) => {
      const known = stored.recentRuns.find((run) => run.folder === folder);
      const run = { folder, unfinished: unfinished ?? known?.unfinished ?? false };
      const others = stored.recentRuns.filter((other) => other !== known);
      return { ...stored, recentRuns: [run, ...others].slice(0, mostRecentRuns) };
    });
  }

  forgetRun(folder: string): Promise<void> {
    return this.change((stored) => ({
      ...stored,
      recentRuns: stored.recentRuns.filter((run) => run.folder !== folder),
    }));
  }

  rememberScan(scan: KnownScan): Promise<void> {
    return this.change((stored) => {
      const others = stored.scans.filter(({ path }) => path !== scan.path);
      return {
        ...stored,
        scans: Object.keys(scan.answers).length > 0 ? [scan, ...others].slice(0, mostScans) : others,
      };
    });
  }

  private change(edit: (stored: Stored) => Stored): Promise<void> {
    const change = this.lastChange.then(async () => {
      await writeAtomically(this.path, `${JSON.stringify(edit(await this.load()), null, 2)}\n`, { replace: true });
    });
    this.lastChange = change.catch(() => undefined);
    return change;
  }

  private async load(): Promise<Stored> {
    const text = await readFile(this.path, 'utf8').catch((error: unknown) => {
      if (codeOf(error) === 'ENOENT') return '{}';
      throw explainFileError(error);
    });
    const stored = jsonOrUndefined(text);
    const version = preferencesSchema.pick({ format_version: true }).safeParse(stored).data?.format_version;
    if (version && version > formatVersion) {
      throw new InputError(
        `${this.path} has format version ${version}, and this Tomaid reads ${formatVersion}. Update Tomaid.`,
      );
    }
    const parsed = preferencesSchema.safeParse(stored);
    if (parsed.success) return parsed.data;
    throw new InputError(
      `${this.path} is damaged, or not JSON in UTF-8. Mend it, or delete it to return to the defaults.`,
    );
  }
}
