import { defineConfig } from 'vitest/config';

const shared = { testTimeout: 120_000, hookTimeout: 300_000 };

export default defineConfig({
  oxc: { target: 'node20' },
  test: {
    maxWorkers: '100%',
    projects: [
      {
        extends: true,
        test: { ...shared, name: 'engine', include: ['test/**/*.test.ts'], exclude: ['test/desktop/**'] },
      },
      {
        extends: true,
        // Windows are driven one at a time, after everything else, so that they have the machine to themselves.
        test: {
          ...shared,
          name: 'desktop',
          include: ['test/desktop/**/*.test.ts'],
          fileParallelism: false,
          sequence: { groupOrder: 1 },
        },
      },
    ],
  },
});
