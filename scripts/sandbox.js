/** Chromium's sandbox needs user namespaces or a helper that belongs to root. Ubuntu 24.04 grants a checkout neither. */
import { dirname, join } from 'node:path';

const complaint = /SUID sandbox helper|No usable sandbox|zygote_host_impl_linux|credentials\.cc/;

const quoted = (path) => `'${path.replaceAll("'", "'\\''")}'`;

/** What to do, if what Electron printed shows that its sandbox is why it did not start. */
export function sandboxAdvice(electron, printed) {
  if (!complaint.test(printed)) return undefined;
  const helper = quoted(join(dirname(electron), 'chrome-sandbox'));
  return `This system does not let Electron start its sandbox. To get a window, do one of these:
  - Give the sandbox's helper its rights, and do so again after each "npm ci":
      sudo chown root:root ${helper} && sudo chmod 4755 ${helper}
  - Build the deb with "npm run package" and install it. It brings an AppArmor profile.
  - Go without the sandbox: npm start -- --no-sandbox`;
}
