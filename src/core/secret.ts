import { readFileSync } from 'node:fs';
import { decodeWhole, isUndecoded, NOT_UTF8 } from './encoding.js';
import { codeOf, ConfigError } from './errors.js';

/** Where a password or a key comes from. */
export interface Secret {
  text?: string;
  file?: string;
  variable?: string;
}

/** A file is read for each use, so that a new secret needs no restart. No error quotes the secret. */
export function readSecret({ text, file, variable }: Secret): string | undefined {
  if (variable !== undefined && !process.env[variable])
    throw new ConfigError(`the variable ${variable} is not set`);
  if (file === undefined) return variable === undefined ? text : process.env[variable];
  let secret: string;
  try {
    secret = decodeWhole(readFileSync(file));
  } catch (error) {
    throw new ConfigError(`${file}: ${codeOf(error) === 'ENOENT' ? 'no such file' : 'it cannot be read'}`);
  }
  if (isUndecoded(secret)) throw new ConfigError(`${file}: ${NOT_UTF8}`);
  return secret.replace(/[\r\n]+$/, '');
}
