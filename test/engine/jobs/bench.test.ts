import { join } from 'node:path';
import { expect, it } from 'vitest';
import { bench, simulate } from '../../../engine/index.js';
import { scratchFolder } from '../../support/folders.js';
import { phantoms, writeStack } from '../../support/jobs.js';

const folder = scratchFolder();
const images = [join(folder, 'phantom.npy')];
await writeStack(images[0], phantoms(1, 32));
const { out: scan } = await simulate({ images, views: 16, bins: 45, out: join(folder, 'scan.npz') });

it("shares the time of a user's scan out among its stages", async () => {
  const { subject, figures } = await bench({ scan, backend: 'cpu', threads: 1 });
  expect(subject).toBe('foe on one 32 × 32 slice, 16 views of 45 bins');
  expect(figures.map(({ name }) => name)).toEqual(['reading', 'preparation', 'fitting', 'solving']);
  expect(figures.reduce((total, { ratio }) => total + ratio, 0)).toBeCloseTo(1, 9);
});

it('refuses options that would do nothing', async () => {
  await expect(bench({ scan, full: true })).rejects.toThrow('Give one of them');
  await expect(bench({ weight: 2 })).rejects.toThrow('--weight applies to a scan');
});
