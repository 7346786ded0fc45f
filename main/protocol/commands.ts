/** What the menus and the keyboard can ask of the window. `keys` is in Electron's accelerator notation. */
export const commands = {
  openFolder: { label: 'Open Folder…', keys: 'CmdOrCtrl+O' },
  openFiles: { label: 'Open Files…', keys: 'CmdOrCtrl+Shift+O' },
  openRun: { label: 'Open Run or Sweep…', keys: 'CmdOrCtrl+Shift+L' },
  export: { label: 'Export…', keys: 'CmdOrCtrl+E' },
  settings: { label: 'Settings', keys: 'CmdOrCtrl+,' },
  start: { label: 'Start', keys: 'CmdOrCtrl+1' },
  data: { label: 'Data', keys: 'CmdOrCtrl+2' },
  train: { label: 'Train', keys: 'CmdOrCtrl+3' },
  reconstruct: { label: 'Reconstruct', keys: 'CmdOrCtrl+4' },
  regularizers: { label: 'Regularizers', keys: 'CmdOrCtrl+5' },
  toggleTheme: { label: 'Switch Light and Dark', keys: 'CmdOrCtrl+Shift+D' },
  toggleTraining: { label: 'Start, Pause or Resume', keys: 'CmdOrCtrl+Enter' },
  stopTraining: { label: 'Stop', keys: 'CmdOrCtrl+.' },
  help: { label: 'Keyboard and Mouse', keys: 'F1' },
} as const;

export type Command = keyof typeof commands;

/** What the desktop's preload script offers the page, as `window.tomaid`. A browser has none. */
export interface DesktopBridge {
  send(request: unknown): void;
  onReply(listener: (reply: unknown) => void): void;
  onCommand(listener: (command: unknown) => void): void;
  /** Where a dropped `File` lies. */
  pathOf(file: object): string;
}

export const channels = { request: 'tomaid:request', reply: 'tomaid:reply', command: 'tomaid:command' } as const;
