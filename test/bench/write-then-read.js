import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** Fills a temporary folder, then runs the script again to read it, so that the peak memory is the reader's alone. */
export async function writeThenRead(write, read) {
  const [, script, written] = process.argv;
  if (written) return read(written);
  const folder = mkdtempSync(join(tmpdir(), 'tomaid-bench-'));
  try {
    write(folder);
    execFileSync(process.execPath, [script, folder], { stdio: 'inherit' });
  } finally {
    rmSync(folder, { recursive: true });
  }
}
