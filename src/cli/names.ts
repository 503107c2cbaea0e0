import { ConfigError } from '../core/errors.js';
import { explainForm, parseName } from '../core/names/name.js';
import { quote } from '../core/text.js';

export function canonical(text: string): string {
  const name = parseName(text);
  if (typeof name !== 'object')
    throw new ConfigError(`${quote(text)} is not a domain name: ${explainForm(name)}`);
  return name.ascii;
}
