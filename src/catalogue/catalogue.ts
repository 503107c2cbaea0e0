import type { Dataset } from '../dchk/dataset.js';
import type { ResultSet } from '../iris/response.js';
import { LIMITS } from '../limits/fixed.js';
import { zoneOf } from '../names/name.js';
import { hasPrefix, nameIn, Prefix, type Document } from '../store/documents.js';
import { joinParts, Key } from '../store/keys.js';
import type { StoreReader } from '../store/reader.js';
import { publish } from '../dreg/authority.js';
import { isDelegated, isReferralAlone, toDomain, type DomainRecord } from '../dreg/domain-record.js';
import {
  referencesOf,
  writeReferral,
  writeResult,
  type Result,
  type SerializedReferral,
} from '../dreg/entities.js';
import { nameOf, type EntityName } from '../dreg/names.js';
import type { Access } from '../dreg/privacy.js';

export type Entry = Result | SerializedReferral;

/** The live state that the store's answers depend on. */
export interface Served {
  readonly dataset: Dataset | undefined;
  /** Each served zone, and whether a zone file was loaded for it. */
  readonly zones: ReadonlyMap<string, boolean>;
}

/** More entities than this never share a name in earnest. */
const MAX_NAMESAKES = 256;

/** The store's entities as IRIS results. */
export class Catalogue {
  constructor(
    readonly store: StoreReader,
    private readonly served: Served,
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
    const { zones } = this.served;
    return !isDelegated(record) && zones.get(zoneOf(name, zones) ?? '') === true;
  }

  /** RFC 3981 5 lets us translate an authority, and we must where we do not answer to the stored one. */
  authorityFor(stored: string, domainName?: string): string {
    const { zones, dataset } = this.served;
    if (stored && (zones.has(stored) || dataset?.servesAuthority(stored))) return stored;
    return (domainName && zoneOf(domainName, zones)) ?? zones.keys().next().value ?? '';
  }

  /** A result set with what this caller may see of the entries, and of the entities they refer to. */
  async present(entries: readonly Entry[], access: Access): Promise<ResultSet> {
    const results = entries.filter((entry) => entry.kind !== 'serializedReferral');
    const referrals = entries
      .filter((entry) => entry.kind === 'serializedReferral')
      .map(({ target }) => target);
    const write = (result: Result): string => {
      const authority = this.authorityFor(
        result.authority,
        'domainName' in result ? result.domainName : undefined,
      );
      return writeResult(publish(access.redact(result), authority));
    };
    // The schema wants results, then entity references, then search continuations.
    const pointers = referrals
      .sort((a, b) => a.kind.localeCompare(b.kind))
      .map((target) =>
        writeReferral(
          access.redactReferral({ ...target, authority: target.authority || this.authorityFor('') }),
        ),
      );
    return {
      answer: [...results.map(write), ...pointers],
      additional: (await this.related(results)).map(write),
    };
  }

  /** The local entities that results refer to. Temporary ones can be had no other way, so no limit holds for them. */
  private async related(results: readonly Result[]): Promise<Result[]> {
    const keyOf = (name: EntityName): string => name.join('\t');
    const seen = new Set(results.map((result) => keyOf(nameOf(result))));
    const ids = new Set<string>();
    const related: Result[] = [];
    let room: number = LIMITS.additionalResults;
    for (let referrers = results; referrers.length > 0; room = 0) {
      const wanted: string[] = [];
      for (const reference of referencesOf({ referrers })) {
        if (reference.authority !== '' || (room === 0 && !reference.temporaryReference)) continue;
        const name = nameOf(reference);
        if (name[0] === 'iris' || seen.has(keyOf(name))) continue;
        seen.add(keyOf(name));
        if (!reference.temporaryReference) room--;
        for (const id of await this.idsNamed(name)) if (!ids.has(id) && ids.add(id)) wanted.push(id);
      }
      if (wanted.length === 0) break;
      referrers = (await this.load(wanted)).filter((entry) => entry.kind !== 'serializedReferral');
      related.push(...referrers);
    }
    return related;
  }

  private toEntry(id: string, document: Document): Entry {
    if (!hasPrefix(id, Prefix.Domain)) return document as Entry;
    const record = document as DomainRecord;
    if (record.referral && isReferralAlone(record)) return record.referral;
    return toDomain(nameIn(id), record, this.isUndelegated(nameIn(id), record));
  }
}
