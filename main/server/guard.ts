import { timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';

/** Any port, because an SSH tunnel may bring the server to another one. */
const loopbackHost = /^(127\.0\.0\.1|localhost|\[::1\])(:\d{1,5})?$/;

export type Verdict = { admitted: true; host: string; name: string } | { admitted: false; reason: string };

/**
 * Admits a request for /TOKEN/NAME. The token keeps out the machine's other users, `Host` a site whose name was rebound
 * to loopback, and `Origin` any other page in the user's browser. The token is part of every path, and not a cookie,
 * since browsers send a cookie to all ports of a host.
 */
export function judge({ url = '', headers }: IncomingMessage, token: string): Verdict {
  const { host = '', origin } = headers;
  if (!loopbackHost.test(host)) return { admitted: false, reason: 'Tomaid answers only at a loopback address.' };
  if (origin !== undefined && origin !== `http://${host}`) {
    return { admitted: false, reason: 'Tomaid answers only its own page.' };
  }
  const prefix = Buffer.from(`/${token}/`);
  const offered = Buffer.from(url).subarray(0, prefix.length);
  if (offered.length !== prefix.length || !timingSafeEqual(offered, prefix)) {
    return { admitted: false, reason: 'The token is missing or wrong. Open the address that "tomaid serve" printed.' };
  }
  return { admitted: true, host, name: url.slice(prefix.length).split('?')[0] };
}
