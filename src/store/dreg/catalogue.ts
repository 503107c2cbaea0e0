import { LRUCache } from 'lru-cache';
import type { Dataset } from '../../core/dataset.js';
import { LIMITS } from '../../core/limits.js';
import { zoneOf } from '../../core/names/name.js';
import { copyOf } from '../../core/text.js';
import { publish } from '../../protocol/dreg/authority.js';
import {
  isReferralAlone,
  lacksDelegation,
  toDomain,
  type DomainRecord,
} from '../../protocol/dreg/domain-record.js';
import {
  referencesOf,
  writeReferral,
  writeResult,
  type Result,
  type SerializedReferral,
} from '../../protocol/dreg/entities.js';
import { nameOf, type EntityName } from '../../protocol/dreg/names.js';
import type { Access } from '../../protocol/dreg/privacy.js';
import type { ResultSet } from '../../protocol/iris/response.js';
import { hasPrefix, nameIn, Prefix, type Document } from '../documents.js';
import { joinParts, Key } from '../keys.js';
import type { StoreReader } from '../reader.js';

export type Entry = Result | SerializedReferral;

/** The live state that the store's answers depend on. */
export interface Served {
  readonly dataset: Dataset | undefined;
  /** Each served zone, and whether a zone file was loaded for it. */
  readonly zones: ReadonlyMap<string, boolean>;
}

/** The most entities that a lookup finds under one name. */
const MAX_NAMESAKES = 256;
/** The octets that a cached host costs beside its XML. */
const HOST_OVERHEAD = 160;

/** The store's entities as IRIS results. */
export class Catalogue {
  private hosts: { version: string; cache: LRUCache<string, string> } | undefined;

  constructor(
    readonly store: StoreReader,
    private readonly served: () => Served,
    private readonly cacheBytes: number,
  ) {}

  async idsNamed([entityClass, name]: EntityName): Promise<string[]> {
    if (entityClass === 'domain-name') return [Prefix.Domain + name];
    if (entityClass === 'host-name') return [Prefix.Host + name];
    const prefix = `${joinParts([Key.Named, entityClass, name])}\t`;
    return (await this.store.entries(prefix, prefix, MAX_NAMESAKES)).map((entry) =>
      entry.slice(prefix.length),
    );
  }

  async named(name: EntityName): Promise<Entry[]> {
    return this.load(await this.idsNamed(name));
  }

  async load(ids: readonly string[]): Promise<Entry[]> {
    return [...(await this.store.get(ids))].map(([id, document]) => this.toEntry(id, document));
  }

  isUndelegated(name: string, record: DomainRecord): boolean {
    return lacksDelegation(name, record, this.served().zones);
  }

  /** RFC 3981 5 lets us translate an authority, and we must where we do not answer to the stored one. */
  authorityFor(stored: string, domainName?: string): string {
    const { zones, dataset } = this.served();
    if (stored && (zones.has(stored) || dataset?.zones.servesAuthority(stored))) return stored;
    return (domainName && zoneOf(domainName, zones)) ?? zones.keys().next().value ?? '';
  }

  /** A result set with what this caller may see of the entries, and of the entities they refer to. */
  async present(entries: readonly Entry[], access: Access): Promise<ResultSet> {
    const results = entries.filter((entry) => entry.kind !== 'serializedReferral');
    const referrals = entries
      .filter((entry) => entry.kind === 'serializedReferral')
      .map(({ target }) => target);
    const answer = results.map((result) => this.write(result, access));
    // The schema wants results, then entity references, then search continuations.
    for (const target of referrals.sort((a, b) => a.kind.localeCompare(b.kind))) {
      answer.push(
        writeReferral(
          access.redactReferral({ ...target, authority: target.authority || this.authorityFor('') }),
        ),
      );
    }
    return { answer, additional: await this.related(results, access) };
  }

  private write(result: Result, access: Access): string {
    const authority = this.authorityFor(
      result.authority,
      'domainName' in result ? result.domainName : undefined,
    );
    return writeResult(publish(access.redact(result), authority));
  }

  /** The local entities that results refer to. Temporary ones can be had no other way, so no limit holds for them. */
  private async related(results: readonly Result[], access: Access): Promise<string[]> {
    const hosts = this.currentHosts();
    const keyOf = ([entityClass, name]: EntityName): string => `${entityClass}\t${name}`;
    const seen = new Set(results.map((result) => keyOf(nameOf(result))));
    const written = new Map<string, string | undefined>();
    let room: number = LIMITS.additionalResults;
    for (let referrers = results; referrers.length > 0; room = 0) {
      const wanted: string[] = [];
      for (const reference of referencesOf({ referrers })) {
        if (reference.authority !== '' || (room === 0 && !reference.temporaryReference)) continue;
        const name = nameOf(reference);
        if (name[0] === 'iris' || seen.has(keyOf(name))) continue;
        seen.add(keyOf(name));
        if (!reference.temporaryReference) room--;
        for (const id of await this.idsNamed(name)) {
          if (written.has(id)) continue;
          const cached = hosts.get(id);
          written.set(id, cached);
          if (!cached) wanted.push(id);
        }
      }
      if (wanted.length === 0) break;
      const loaded: Result[] = [];
      for (const [id, document] of await this.store.get(wanted)) {
        const entry = this.toEntry(id, document);
        if (entry.kind === 'serializedReferral') continue;
        const xml = this.write(entry, access);
        if (entry.kind === 'host' && isPlain(entry))
          hosts.set(id, copyOf(xml), { size: HOST_OVERHEAD + xml.length });
        written.set(id, xml);
        loaded.push(entry);
      }
      referrers = loaded;
    }
    return [...written.values()].filter((xml) => xml !== undefined);
  }

  /** Many domains share a name server, so its XML is kept until the next commit. */
  private currentHosts(): LRUCache<string, string> {
    const { dataset } = this.served();
    const version = `${dataset?.version} ${dataset?.updatedAt}`;
    // It is replaced and not cleared, so that a request that began before the commit cannot put old XML in it.
    if (this.hosts?.version !== version)
      this.hosts = { version, cache: new LRUCache({ maxSize: this.cacheBytes }) };
    return this.hosts.cache;
  }

  private toEntry(id: string, document: Document): Entry {
    if (!hasPrefix(id, Prefix.Domain)) return document as Entry;
    const record = document as DomainRecord;
    if (record.referral && isReferralAlone(record)) return record.referral;
    return toDomain(nameIn(id), record, this.isUndelegated(nameIn(id), record));
  }
}

/** Whether every caller sees the same of a result, and it leads to no other. */
function isPlain(result: Result): boolean {
  return !/"(private|denied|specialAccess|referentType)":/.test(JSON.stringify(result));
}
