/** The page's one way to the host: Electron's IPC on the desktop, a WebSocket under `tomaid serve`. */
import { parse, stringify } from 'devalue';
import { type CallHooks, Caller, type DesktopBridge } from '../../main/protocol.js';
import type { EventOf, JobName, OptionsOf, ResultOf } from '../../main/protocol.js';
import { inHounsfield } from '../viewer/picture.js';

export const desktop = (window as { tomaid?: DesktopBridge }).tomaid;

export const connection = $state({ lost: false });

function overIpc(bridge: DesktopBridge): Caller {
  const caller = new Caller((request) => bridge.send(request));
  bridge.onReply((reply) => caller.receive(reply));
  return caller;
}

function overSocket(): Caller {
  const socket = new WebSocket(`ws://${location.host}${location.pathname}`);
  const opened = new Promise((resolve) => socket.addEventListener('open', resolve));
  const caller = new Caller((request) => void opened.then(() => socket.send(stringify(request))));
  socket.addEventListener('message', ({ data }) => caller.receive(parse(data)));
  socket.addEventListener('close', () => {
    connection.lost = true;
    caller.close({ name: 'Disconnected', message: 'The connection to "tomaid serve" was lost.' });
  });
  return caller;
}

const caller = desktop ? overIpc(desktop) : overSocket();

/** Runs one of the host's or the engine's jobs, as if it were here. Its pictures come in Hounsfield units where they can. */
export function call<Name extends JobName>(
  name: Name,
  options: OptionsOf<Name>,
  hooks?: CallHooks<EventOf<Name>>,
): Promise<ResultOf<Name>> {
  const onEvent = (event: unknown) => hooks?.onEvent?.(inHounsfield(event) as EventOf<Name>);
  const result = caller.call(name, $state.snapshot(options as object), { signal: hooks?.signal, onEvent });
  return result.then(inHounsfield) as Promise<ResultOf<Name>>;
}
