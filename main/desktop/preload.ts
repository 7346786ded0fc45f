/** The whole of what the sandboxed page can reach. */
import { contextBridge, ipcRenderer, webUtils } from 'electron';
import { channels, type DesktopBridge } from '../protocol/commands.js';

const bridge: DesktopBridge = {
  send: (request) => ipcRenderer.send(channels.request, request),
  onReply: (listener) => void ipcRenderer.on(channels.reply, (_, reply: unknown) => listener(reply)),
  onCommand: (listener) => void ipcRenderer.on(channels.command, (_, command: unknown) => listener(command)),
  // Electron 29 brought webUtils, and 32 took away File.path.
  pathOf: (file) => (webUtils ? webUtils.getPathForFile(file as never) : (file as { path: string }).path),
};

contextBridge.exposeInMainWorld('tomaid', bridge);
