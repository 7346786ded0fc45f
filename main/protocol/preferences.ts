import { z } from 'zod';

export const settingsSchema = z.object({
  theme: z.enum(['system', 'light', 'dark']).default('system'),
  backend: z.enum(['auto', 'cpu', 'tensorflow']).default('auto'),
  /** Absent for all cores. */
  threads: z.int().min(1).max(1024).optional(),
  /** Where new runs go. Absent for `tomaid-runs` in the home folder. */
  runsFolder: z.string().min(1).optional(),
  /** The user's own models. These files are run as code, and no others are. */
  modelFiles: z.array(z.string().min(1)).default([]),
});

export const recentRunSchema = z.object({
  folder: z.string().min(1),
  /** The app trained it and the user did not stop it, so the app offers to resume it until it ends. */
  unfinished: z.boolean(),
});

export const knownScanSchema = z.object({
  path: z.string().min(1),
  answers: z.record(z.string(), z.union([z.string(), z.number(), z.boolean()])),
});

/** What to ask the user for, in a native dialog or in the page's own. */
export const pathQuerySchema = z.object({
  kind: z.enum(['folder', 'files', 'file', 'save']),
  title: z.string(),
  /** The name to suggest when saving. */
  name: z.string().optional(),
  /** Such as `safetensors`. Other files are hidden. */
  extensions: z.array(z.string()).optional(),
});

export type Settings = z.output<typeof settingsSchema>;
export type KnownScan = z.output<typeof knownScanSchema>;
export type PathQuery = z.output<typeof pathQuerySchema>;
