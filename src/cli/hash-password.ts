import { createInterface } from 'node:readline';
import { ConfigError } from '../core/errors.js';
import { hashPassword } from '../fronts/epp/passwords.js';
import { collapse } from '../protocol/xml/element.js';
import { print } from './terminal.js';

export async function printPasswordHash(): Promise<void> {
  if (process.stdin.isTTY) process.stderr.write('Password: ');
  // With no output, what is typed is not shown.
  const lines = createInterface({ input: process.stdin, terminal: process.stdin.isTTY });
  const { value = '' } = (await lines[Symbol.asyncIterator]().next()) as { value?: string };
  lines.close();
  if (process.stdin.isTTY) process.stderr.write('\n');
  const password = collapse(value.replace(/^\ufeff/, ''));
  if (password.length < 6) throw new ConfigError('an EPP password has at least 6 characters');
  await print(`${await hashPassword(password)}\n`);
}
