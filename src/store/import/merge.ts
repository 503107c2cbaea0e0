// What the files of one import say about one entity, laid over what the store already holds.

import { DataError } from '../../core/errors.js';
import { mergeTexts, type StatusText } from '../../core/status/status.js';
import { localize } from '../../protocol/dreg/authority.js';
import {
  domainLocation,
  withoutDerived,
  withStatuses,
  type DomainRecord,
} from '../../protocol/dreg/domain-record.js';
import type { Result, ResultOf, SerializedReferral } from '../../protocol/dreg/entities.js';
import { hasPrefix, nameIn, Prefix, withDates, type Document, type ReservedRecord } from '../documents.js';

export interface Fact {
  servers?: string[];
  address?: string;
  inUse?: boolean;
  /** The file name of the reserved list that has the name. Empty if it is not known. */
  list?: string;
  /** Empty if a table says that there is no status. */
  stated?: StatusText;
  created?: string;
  expires?: string;
  entity?: Result | SerializedReferral;
}

export function merge(
  id: string,
  before: Document | undefined,
  facts: readonly Fact[],
  zones: ReadonlyMap<string, unknown>,
): Document {
  const entities: (Result | SerializedReferral)[] = [];
  for (const { entity } of facts) if (entity) entities.push(localize(entity, zones));
  if (hasPrefix(id, Prefix.Domain))
    return mergeDomain(nameIn(id), (before ?? {}) as DomainRecord, facts, entities);
  if (hasPrefix(id, Prefix.Host)) {
    return mergeHost(
      nameIn(id),
      before as ResultOf<'host'> | undefined,
      facts,
      entities as ResultOf<'host'>[],
    );
  }
  if (!hasPrefix(id, Prefix.Reserved)) return entities.at(-1) ?? {};
  const earlier = before as ReservedRecord | undefined;
  const lists = facts.flatMap(({ list }) => list ?? []);
  return reservation({
    live: earlier?.live,
    inUse: earlier?.inUse === true || facts.some(({ inUse }) => inUse),
    // A list with a name takes over from one without.
    lists: [...lists, ...listsOf(earlier).filter((list) => list !== '' || lists.length === 0)],
  });
}

/** The lists that hold a name, with the empty name for one that is not known. */
export function listsOf(record: ReservedRecord | undefined): string[] {
  return record?.lists ?? (!record || record.inUse || record.live ? [] : ['']);
}

/** The record in canonical form, so that equal holders give equal JSON. */
export function reservation({ inUse, lists = [], live }: ReservedRecord): ReservedRecord {
  const names = [...new Set(lists)].sort();
  const isImplied = names.length === 0 || (names.join() === '' && !inUse && !live);
  return { ...(inUse && { inUse }), ...(!isImplied && { lists: names }), ...(live && { live }) };
}

function mergeDomain(
  name: string,
  record: DomainRecord,
  facts: readonly Fact[],
  entities: (Result | SerializedReferral)[],
): DomainRecord {
  const dreg = entities.findLast((entity) => entity.kind === 'domain');
  const dchk = entities.findLast((entity) => entity.kind === 'dchkDomain');
  const referral = entities.findLast((entity) => entity.kind === 'serializedReferral');
  if (dreg) {
    // The result replaces whatever it speaks of, including what was kept for it elsewhere in the record.
    const servers = dreg.nameServer ? undefined : record.servers;
    const kept = dreg.status && record.dchk ? { ...record.dchk, status: undefined } : record.dchk;
    record = { ...record, servers, dchk: kept, dreg: { ...withoutDerived(dreg), domainName: name } };
  }
  if (dchk) record = { ...record, dchk: { ...dchk, domainName: name } };
  if (referral) record = { ...record, referral };

  const servers = new Set<string>();
  for (const fact of facts) fact.servers?.forEach((server) => servers.add(server));
  if (servers.size > 0 && !dreg?.nameServer) record = { ...record, servers: [...servers].sort() };

  let stated = '';
  for (const fact of facts) {
    stated = mergeTexts(stated, fact.stated ?? '');
    record = withDates(record, fact);
  }
  return stated ? withStatuses(record, stated) : record;
}

function mergeHost(
  name: string,
  before: ResultOf<'host'> | undefined,
  facts: readonly Fact[],
  entities: ResultOf<'host'>[],
): Document {
  if (new Set(entities.map(({ hostHandle }) => hostHandle?.value)).size > 1) {
    throw new DataError(
      `two hosts with different handles are both named ${name}, and a name can have only one`,
    );
  }
  const host = entities.at(-1) ??
    before ?? { kind: 'host', ...domainLocation(name), entityClass: 'host-name', hostName: name };
  const addresses = [...new Set(facts.flatMap(({ address }) => address ?? []))].sort();
  if (addresses.length === 0) return host;
  const family = (six: boolean): string[] => addresses.filter((address) => address.includes(':') === six);
  return { ...host, ipV4Address: family(false), ipV6Address: family(true) };
}
