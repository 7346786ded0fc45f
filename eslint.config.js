import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import svelte from 'eslint-plugin-svelte';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** The engine's folders from the top down. Each may import only those after it. */
const layers = [
  'jobs',
  'reports',
  'storage',
  'scans',
  'images',
  'formats',
  'preparation',
  'methods',
  'baselines',
  'bilevel',
  'models',
  'solvers',
  'operators',
  'drawing',
  'backend',
  'core',
];

const forbid = (files, ...patterns) => ({
  files,
  rules: { '@typescript-eslint/no-restricted-imports': ['error', { patterns }] },
});
const frontEnds = { regex: '^electron$|^(\\.\\./)+(main|renderer)/', message: 'The engine knows no front end.' };
const layersAbove = (index) => ({
  regex: `^(\\.\\./)+(${['index\\.js', ...layers.slice(0, index).map((layer) => `${layer}/`)].join('|')})`,
  message: 'Imports go downward inside the engine.',
});
const renderer = { regex: '^(\\.\\./)+renderer/', message: 'The main process does not import the renderer.' };

export default defineConfig(
  { ignores: ['build/', 'dist/', 'release/', '.cache/'] },
  js.configs.recommended,
  typescript.configs.strict,
  svelte.configs.recommended,
  { languageOptions: { globals: globals.node } },
  { files: ['renderer/**', 'test/desktop/**'], languageOptions: { globals: globals.browser } },
  { files: ['**/*.svelte', '**/*.svelte.ts'], languageOptions: { parserOptions: { parser: typescript.parser } } },
  {
    files: ['engine/**/*.ts', 'main/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/await-thenable': 'error',
      '@typescript-eslint/no-floating-promises': 'error',
      '@typescript-eslint/no-misused-promises': 'error',
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  layers.map((layer, index) => forbid([`engine/${layer}/**`], frontEnds, layersAbove(index))),
  forbid(['main/**'], renderer),
  forbid(['main/cli/**', 'main/server/**'], renderer, {
    regex: '^electron$|^(\\.\\./)+desktop/',
    message: 'The command line never loads Electron.',
  }),
  forbid(['renderer/**'], {
    regex: '^electron$|^node:|^(\\.\\./)+(engine/|main/(?!protocol))',
    message: 'The renderer reaches the rest only through main/protocol.',
  }),
);
