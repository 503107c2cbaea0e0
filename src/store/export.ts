import { StoreError } from '../core/errors.js';
import { zoneOf } from '../core/names/name.js';
import { localize } from '../protocol/dreg/authority.js';
import {
  DERIVED_SCOPE,
  domainLocation,
  isReferralAlone,
  lacksDelegation,
  toDomain,
  type DomainRecord,
} from '../protocol/dreg/domain-record.js';
import {
  writeResult,
  writeSerializedReferral,
  type Result,
  type SerializedReferral,
} from '../protocol/dreg/entities.js';
import { IRIS_NS } from '../protocol/iris/namespaces.js';
import { writeFact } from '../formats/bookkeeping.js';
import type { Database } from '../db/database.js';
import {
  hasPrefix,
  isOnlyInUse,
  nameIn,
  Prefix,
  type Document,
  type ReservedRecord,
  type ZoneRecord,
} from './documents.js';
import { parseDocument, StoreReader } from './reader.js';

type Item = Result | SerializedReferral;

/** Writes one snapshot of the registry as an IRIS serialization (RFC 3981 5), one entity on a line, in order of id. */
export function exportRegistry(database: Database, write: (text: string) => Promise<void>): Promise<void> {
  return database.transaction('read', async (sql) => {
    const reader = new StoreReader(sql);
    const zones = await reader.zones();
    const [firstZone = ''] = zones.keys();
    const serialize = (item: Item): string => {
      if (item.kind === 'serializedReferral') return writeSerializedReferral(localize(item, zones));
      const home = 'domainName' in item ? zoneOf(item.domainName, zones) : undefined;
      return writeResult({ ...localize(item, zones), authority: item.authority || (home ?? firstZone) });
    };

    let opening = `<?xml version="1.0" encoding="UTF-8"?>\n<serialization xmlns="${IRIS_NS}">\n`;
    for await (const rows of reader.documents('')) {
      const items = rows.flatMap(([id, json]) => itemsOf(id, parseDocument(json), zones));
      if (items.length === 0) continue;
      await write(`${opening}${items.map(serialize).join('\n')}\n`);
      opening = '';
    }
    if (opening)
      throw new StoreError(`${database.label}: the registry is empty, and a serialization may not be`);
    await write('</serialization>\n');
  });
}

function itemsOf(id: string, document: Document, zones: ReadonlyMap<string, boolean>): Item[] {
  const name = nameIn(id);
  if (hasPrefix(id, Prefix.Written)) return [];
  if (hasPrefix(id, Prefix.Zone))
    return [writeFact((document as ZoneRecord).delegations ? 'delegated-zone' : 'zone', name)];
  if (hasPrefix(id, Prefix.Reserved))
    return [writeFact('reserved', name, isOnlyInUse(document as ReservedRecord))];
  if (!hasPrefix(id, Prefix.Domain)) return [document as Item];

  const record = document as DomainRecord;
  const undelegated = lacksDelegation(name, record, zones);
  const items: Item[] = isReferralAlone(record) ? [] : [toDomain(name, record, undelegated, DERIVED_SCOPE)];
  if (Object.keys(record.dchk ?? {}).length > 0) {
    items.push({ ...domainLocation(name, 'dchk1'), domainName: name, ...record.dchk, kind: 'dchkDomain' });
  }
  return record.referral ? [...items, record.referral] : items;
}
