import { Client } from '../client/client.js';
import { parseIrisUri } from '../protocol/iris/uri.js';
import { toClientOptions, type ClientFlags } from './client-flags.js';
import { formatAnswer } from './record.js';
import { toQuery, type SearchFlags } from './search-flags.js';
import { print, toJson } from './terminal.js';

export interface QueryFlags extends ClientFlags, SearchFlags {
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

export async function query(uri: string, flags: QueryFlags): Promise<void> {
  const { registryType, entityClass, entityName } = parseIrisUri(uri);
  const search = toQuery(flags);
  const { follow } = flags;
  const client = new Client({ ...toClientOptions(flags), server: uri });
  try {
    const { xml, ...answer } = await (search
      ? client.search(search, { follow })
      : client.lookup(entityClass, entityName, { registryType, follow }));
    await print(flags.xml ? `${harmlessXml(xml)}\n` : flags.json ? toJson(answer, 2) : formatAnswer(answer));
  } finally {
    await client.close();
  }
}
