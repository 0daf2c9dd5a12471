import { defineConfig } from 'vitest/config';

const LONG = 'host-tests/**/*.long.test.ts';

export default defineConfig({
  test: {
    // Many tests wait for a child process, so no core is kept free.
    maxWorkers: '100%',
    testTimeout: 120_000,
    hookTimeout: 300_000,
    projects: [
      {
        extends: true,
        test: { name: 'quick', include: ['host-tests/**/*.test.ts'], exclude: [LONG] },
      },
      { extends: true, test: { name: 'long', include: [LONG] } },
    ],
  },
});
