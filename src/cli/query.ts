import { Client } from '../client/client.js';
import { ConfigError } from '../core/errors.js';
import type { Lookup } from '../protocol/iris/request.js';
import { parseIrisUri } from '../protocol/iris/uri.js';
import { toClientOptions, type ClientFlags } from './client-flags.js';
import { formatAnswer } from './record.js';
import { toQuery, type SearchFlags } from './search-flags.js';
import { print, toJson } from './terminal.js';

export interface QueryFlags extends ClientFlags, SearchFlags {
  server?: string[];
  class?: string;
  follow?: boolean;
  json?: boolean;
  xml?: boolean;
}

/** The same XML, with the control characters that it may hold as references. */
function harmlessXml(xml: string): string {
  return xml
    .replace(/\r\n?/g, '\n')
    .replace(/(?![\t\n])[\p{Cc}\p{Bidi_Control}]/gu, (found) => `&#${found.charCodeAt(0)};`);
}

/** From a URI, or from a name and the flags. */
function readSubject(
  subject: string | undefined,
  flags: QueryFlags,
): Lookup & { server?: string | string[] } {
  const mayBeName = flags.server ?? flags.class ?? subject?.includes('.');
  if (subject !== undefined && (!mayBeName || /^iris[.\w]*:|:\/\//i.test(subject))) {
    if (flags.server ?? flags.class)
      throw new ConfigError('a URI names its own server and class: leave out --server and --class');
    return { ...parseIrisUri(subject), server: subject };
  }
  return {
    registryType: 'dreg1',
    entityClass: flags.class ?? 'domain-name',
    entityName: subject ?? '',
    server: flags.server,
  };
}

export async function query(subject: string | undefined, flags: QueryFlags): Promise<void> {
  const { registryType, entityClass, entityName, server } = readSubject(subject, flags);
  const search = toQuery(flags);
  if (!search && subject === undefined) throw new ConfigError('give a name, an IRIS URI or a search');
  const { follow } = flags;
  const client = new Client({ ...toClientOptions(flags), server });
  try {
    const { xml, ...answer } = await (search
      ? client.search(search, { follow })
      : client.lookup(entityClass, entityName, { registryType, follow }));
    await print(flags.xml ? `${harmlessXml(xml)}\n` : flags.json ? toJson(answer, 2) : formatAnswer(answer));
  } finally {
    await client.close();
  }
}
