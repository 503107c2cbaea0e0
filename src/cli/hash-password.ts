import { createInterface } from 'node:readline';
import { buffer } from 'node:stream/consumers';
import { decodeWhole, isUndecoded, NOT_UTF8 } from '../core/encoding.js';
import { ConfigError } from '../core/errors.js';
import { hashPassword } from '../listeners/epp/passwords.js';
import { collapse } from '../protocol/xml/element.js';
import { print } from './terminal.js';

async function prompt(): Promise<string> {
  process.stderr.write('Password: ');
  // With no output, what is typed is not shown.
  const lines = createInterface({ input: process.stdin, terminal: true });
  const { value = '' } = (await lines[Symbol.asyncIterator]().next()) as { value?: string };
  lines.close();
  process.stderr.write('\n');
  return value;
}

export async function printPasswordHash(): Promise<void> {
  const text = process.stdin.isTTY ? await prompt() : decodeWhole(await buffer(process.stdin));
  const password = collapse(text.split(/[\r\n]/)[0]);
  if (isUndecoded(password)) throw new ConfigError(`standard input: ${NOT_UTF8}`);
  if (password.length < 6) throw new ConfigError('an EPP password has at least 6 characters');
  await print(`${await hashPassword(password)}\n`);
}
