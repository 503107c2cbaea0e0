// RFC 9224.

import { readFileSync } from 'node:fs';
import * as z from 'zod';
import { decodeWhole } from '../../core/encoding.js';
import { codeOf, ConfigError } from '../../core/errors.js';
import { toAscii } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import { readBaseUrl } from './url.js';

const registry = z.object({ services: z.array(z.tuple([z.array(z.string()), z.array(z.string())])) });

/** The base URL for each zone. Section 3: one with https goes first. */
export function readBootstrap(path: string): Map<string, string> {
  let content: unknown;
  try {
    content = JSON.parse(decodeWhole(readFileSync(path)));
  } catch (error) {
    throw new ConfigError(
      `${path}: ${codeOf(error) === 'ENOENT' ? 'no such file' : codeOf(error) ? 'it cannot be read' : 'it is not JSON'}`,
    );
  }
  const servers = new Map<string, string>();
  for (const [zones, urls] of registry.safeParse(content).data?.services ?? []) {
    const bases = urls.flatMap((url) => readBaseUrl(url) ?? []);
    const base = bases.find((url) => url.startsWith('https:')) ?? bases.at(0);
    for (const given of zones) {
      const zone = toAscii(given);
      if (!zone || !base)
        throw new ConfigError(
          `${path}: ${quote(given)} ${zone ? 'has no http or https URL' : 'is not a zone'}`,
        );
      if (!servers.has(zone)) servers.set(zone, base);
    }
  }
  if (servers.size === 0)
    throw new ConfigError(
      `${path}: expected the "services" of an RDAP bootstrap file for domains (RFC 9224)`,
    );
  return servers;
}
