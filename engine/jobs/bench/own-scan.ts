/** Where the time goes when one slice of a user's scan is reconstructed. */
import { openScan } from '../../scans/open-scan.js';
import type { ScanOptions } from '../../scans/scan-options.js';
import type { Scope } from '../../backend/scope.js';
import { preparationOptions } from '../../preparation/options.js';
import { assertFits } from '../backends.js';
import type { JobContext } from '../job.js';
import { scanToFit } from '../reconstruction/reconstruct.js';
import { reconstructionBytes } from '../reconstruction/extent.js';
import { prepareMethod, type MethodOptions, type NamedMethod } from '../reconstruction/method.js';

async function timed<T>(work: () => Promise<T>): Promise<[result: T, seconds: number]> {
  const start = performance.now();
  return [await work(), (performance.now() - start) / 1000];
}

/** Seconds for each stage, on the middle slice, and a line that says what was timed. */
export async function timeScan(
  scope: Scope,
  { path, options }: { path: string; options: ScanOptions },
  { method, options: settings }: { method: NamedMethod; options: MethodOptions },
  context: JobContext,
): Promise<{ subject: string; stages: Record<string, number> }> {
  const open = async (how: ScanOptions) => {
    const scan = await openScan(path, how, context);
    return { scan, slice: await scanToFit(scan).sample() };
  };
  // Slices are prepared as they are read. So preparation is what it adds to a plain reading, when both find the file cached.
  const plain = Object.fromEntries(Object.entries(options).filter(([name]) => !(name in preparationOptions.shape)));
  const [, reading] = await timed(() => open({ ...plain, prepare: 'basic' }));
  const [, readingAgain] = await timed(() => open({ ...plain, prepare: 'basic' }));
  const [{ scan, slice }, preparing] = await timed(() => open(options));
  context.tell(scan);
  assertFits(reconstructionBytes(scan), 'Give a smaller --size, or fewer views with --keep-views.');

  const sample = async () => slice;
  const [prepared, fitting] = await timed(() =>
    prepareMethod(scope, method, { ...scanToFit(scan), sample }, settings, context),
  );
  const [{ rows, columns }, solving] = await timed(() =>
    prepared.reconstruct(slice, { onProgress: ({ done }) => context.progress('Reconstructing', done, 1) }),
  );
  const views = scan.geometry ? `, ${slice.rows} views of ${slice.columns} bins` : '';
  return {
    subject: `${method.name} on one ${rows} × ${columns} slice${views}`,
    stages: { reading, preparation: Math.max(preparing - readingAgain, 0), fitting, solving },
  };
}
