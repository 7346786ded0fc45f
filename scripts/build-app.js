/** Builds the page into dist/renderer, and Electron's side into dist/desktop as CommonJS, which every Electron loads. */
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { svelte } from '@sveltejs/vite-plugin-svelte';
import * as esbuild from 'esbuild';
import * as vite from 'vite';

const root = join(import.meta.dirname, '..');
const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Leaves the engine as the ES modules in dist/, where it finds its addon, codecs and assets. */
const engineStaysOutside = {
  name: 'engine-stays-outside',
  setup: (build) =>
    build.onResolve({ filter: /engine-process\.js$/ }, () => ({
      path: '../main/host/engine-process.js',
      external: true,
    })),
};

await esbuild.build({
  absWorkingDir: root,
  entryPoints: ['main', 'preload', 'engine'].map((name) => `main/desktop/${name}.ts`),
  outdir: 'dist/desktop',
  outExtension: { '.js': '.cjs' },
  bundle: true,
  platform: 'node',
  format: 'cjs',
  target: 'node18',
  external: ['electron'],
  define: { version: JSON.stringify(version) },
  plugins: [engineStaysOutside],
  logLevel: 'warning',
});

await vite.build({
  configFile: false,
  root: join(root, 'renderer'),
  base: './',
  plugins: [svelte({ configFile: false })],
  logLevel: 'warn',
  build: {
    outDir: join(root, 'dist/renderer'),
    emptyOutDir: true,
    assetsDir: '',
    assetsInlineLimit: 0,
    target: ['chrome114', 'firefox125', 'safari17'],
    modulePreload: false,
    license: { fileName: 'third-party-licenses.md' },
    chunkSizeWarningLimit: 2000,
    reportCompressedSize: false,
  },
});
