import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';

const readonly = (...names) => Object.fromEntries(names.map((name) => [name, 'readonly']));

/** One statement does one thing. */
const PACKED = [
  {
    selector:
      'AssignmentExpression:not(ExpressionStatement > *, ForStatement > .init, ForStatement > .update, ForStatement > SequenceExpression > *)',
    message: 'Assign in a statement of its own.',
  },
  {
    selector: 'VariableDeclarator[id.type="ArrayPattern"] > ArrayExpression.init:has(> :not(SpreadElement))',
    message: 'Declare one thing at a time.',
  },
  {
    selector: 'AssignmentExpression[left.type="ArrayPattern"][right.type="ArrayExpression"]',
    message: 'Assign one thing at a time.',
  },
  {
    selector: 'UnaryExpression[operator="void"] > :matches(LogicalExpression, ConditionalExpression)',
    message: 'Use an if.',
  },
  { selector: 'ReturnStatement > UnaryExpression[operator="void"]', message: 'Do it, and then return.' },
];

export default defineConfig(
  { ignores: ['dist', '**/build'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    files: ['src/**/*.ts', 'bench/**/*.ts'],
    extends: [ts.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'no-restricted-syntax': ['error', ...PACKED],
      'no-sequences': ['error', { allowInParentheses: false }],
    },
  },
  {
    // TypeScript sees each of AssemblyScript's integer types as a number of 53 bits.
    files: ['src/protocol/codec/*.ts'],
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
        'AbortController',
        'TextDecoderStream',
        'AbortSignal',
        'URLSearchParams',
        'setTimeout',
        'clearTimeout',
      ),
    },
  },
);
