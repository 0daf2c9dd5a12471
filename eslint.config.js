import js from '@eslint/js';
import globals from 'globals';
import ts from 'typescript-eslint';
import espruino from './scripts/eslint-espruino.mjs';

export default ts.config(
  { ignores: ['dist', '.cache', 'host-tests/fixtures'] },
  js.configs.recommended,
  ts.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['firmware/**/*.ts', 'hal/**/*.ts', 'tools/**/*.ts'],
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    ...espruino,
    files: ['firmware/**/*.ts', 'hal/espruino/**/*.ts'],
    languageOptions: {
      parserOptions: { project: './tsconfig.device.json', tsconfigRootDir: import.meta.dirname },
    },
  },
  { files: ['firmware/**/*.ts'], rules: { '@typescript-eslint/no-non-null-assertion': 'error' } },
);
