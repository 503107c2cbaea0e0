import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const readonly = (...names) => Object.fromEntries(names.map((name) => [name, 'readonly']));

export default defineConfig(
  { ignores: ['dist', '**/build'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['src/**/*.ts', 'bench/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }] },
  },
  {
    // TypeScript sees each of AssemblyScript's integer types as a number of 53 bits.
    files: ['src/protocol/lwz/codec/*.ts'],
    rules: {
      'no-loss-of-precision': 'off',
      '@typescript-eslint/no-unnecessary-type-assertion': 'off',
      '@typescript-eslint/no-unsafe-enum-comparison': 'off',
    },
  },
  { files: ['test/**/*.js'], languageOptions: { globals: readonly('fetch', 'process') } },
  {
    files: ['src/listeners/http/assets/*.js'],
    languageOptions: {
      globals: readonly(
        'addEventListener',
        'document',
        'history',
        'location',
        'fetch',
        'AbortSignal',
        'URLSearchParams',
        'setTimeout',
        'clearTimeout',
      ),
    },
  },
);
