import { Menu, type MenuItemConstructorOptions } from 'electron';
import { type Command, commands } from '../protocol/commands.js';

export function createMenu(send: (command: Command) => void): Menu {
  const items = (...names: Command[]): MenuItemConstructorOptions[] =>
    names.map((id) => ({ id, label: commands[id].label, accelerator: commands[id].keys, click: () => send(id) }));
  const line = { type: 'separator' } as const;
  const mac = process.platform === 'darwin';

  return Menu.buildFromTemplate([
    ...(mac ? [{ role: 'appMenu' } as const] : []),
    {
      label: '&File',
      submenu: [
        ...items('openFolder', 'openFiles', 'openRun'),
        line,
        ...items('export'),
        line,
        ...items('settings'),
        line,
        { role: mac ? 'close' : 'quit' },
      ],
    },
    { role: 'editMenu' },
    {
      label: '&View',
      submenu: [
        ...items('start', 'data', 'train', 'reconstruct', 'regularizers'),
        line,
        ...items('toggleTheme'),
        { role: 'zoomIn' },
        { role: 'zoomOut' },
        { role: 'resetZoom' },
        { role: 'togglefullscreen' },
        line,
        { role: 'reload' },
      ],
    },
    { label: '&Training', submenu: items('toggleTraining', 'stopTraining') },
    ...(mac ? [{ role: 'windowMenu' } as const] : []),
    { role: 'help', submenu: [...items('help'), { role: 'about' }] },
  ]);
}
