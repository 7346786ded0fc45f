import { dirname, join } from 'node:path';
import { app, type BrowserWindow, dialog } from 'electron';
import { defineJob } from '../../engine/jobs/job.js';
import { pathQuerySchema } from '../protocol/preferences.js';

/** The jobs that only a desktop has. */
export function desktopJobs(window: BrowserWindow) {
  let lastFolder = app.getPath('home');

  /** The paths that the user chose: none if the dialog was dismissed. */
  const pickPaths = defineJob(pathQuerySchema, async ({ kind, title, name = '', extensions }): Promise<string[]> => {
    const filters = extensions && [{ name: extensions.map((extension) => `.${extension}`).join(', '), extensions }];
    const common = { title, filters, defaultPath: join(lastFolder, name) };
    let paths: string[];
    if (kind === 'save') {
      const { canceled, filePath } = await dialog.showSaveDialog(window, common);
      paths = canceled ? [] : [filePath];
    } else {
      const properties = {
        folder: ['openDirectory', 'createDirectory'],
        files: ['openFile', 'multiSelections'],
        file: ['openFile'],
      } as const;
      paths = (await dialog.showOpenDialog(window, { ...common, properties: [...properties[kind]] })).filePaths;
    }
    if (paths.length > 0) lastFolder = dirname(paths[0]);
    return paths;
  });

  return { pickPaths };
}
