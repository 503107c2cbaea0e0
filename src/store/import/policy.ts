// What an import makes of one entity. Each source changes only what it speaks of, and nothing that is newer.

import { zoneOf } from '../../core/names/name.js';
import { availabilityOf } from '../../core/status/status.js';
import { statedOf, type DomainRecord } from '../../protocol/dreg/domain-record.js';
import type { ResultOf } from '../../protocol/dreg/entities.js';
import { hasPrefix, isUnreviewed, nameIn, Prefix, type Document, type ReservedRecord } from '../documents.js';
import { parseFacts, type ZoneCounts } from './stage.js';
import { listsOf, merge, reservation, type Fact } from './merge.js';
import { parseDocument } from '../reader.js';

/** An entity as the files and the store have it. The last two are its row in `touched`. */
export type Row = [
  id: string,
  facts: string | null,
  stored: string | null,
  at: number | null,
  live: Live | 0 | null,
];

/** In `touched.live`. A name is `Seen` once files that are newer than its last live change have had it. */
export const enum Live {
  Unseen = 1,
  Seen = 2,
}

/** What the files of one import amount to. The guards narrow it. */
export interface Scope {
  /** The zones that will be served, and whether a zone file was ever loaded for each. */
  zones: Map<string, boolean>;
  /** The zones of which these files hold the zone file. */
  zoneFiles: Set<string>;
  zoneCounts: ZoneCounts;
  /** The zones that are to hold nothing but what the files have. */
  replaced: Set<string>;
  /** Likewise the reserved lists, by file name. */
  replacedLists: Set<string>;
  /** The zones whose files are in doubt. They only add names. */
  held: Set<string>;
  heldLists: Set<string>;
  /** Whether the files overrule newer imports. They never overrule a newer live change. */
  forced: boolean;
  /** Whether the operator has said when the export began. A file's own time does not show that. */
  isDated: boolean;
  /** The times of the data files, and of the reserved lists. */
  asOf: number;
  listsAsOf: number;
  /** The time of the newest file that has one of these facts. */
  newestOf(facts: string): number;
}

export class ImportPolicy {
  constructor(readonly scope: Scope) {}

  zoneOf(id: string): string {
    return zoneOf(nameIn(id), this.scope.zones) ?? '';
  }

  /** Whether the store has a later word on the entity than the files. */
  isNewer([id, facts, stored, at, live]: Row): boolean {
    const { asOf, listsAsOf, forced, isDated } = this.scope;
    const time = hasPrefix(id, Prefix.Reserved) ? listsAsOf : asOf;
    // One old file among the others must not keep a name on sale that a later file shows to be taken again.
    if (at !== null && facts !== null && stored === null) return at >= this.scope.newestOf(facts);
    // Files that have never had a name that was sold live cannot release it, whatever their times say.
    if (!isDated && live === Live.Unseen && facts === null && hasPrefix(id, Prefix.Domain)) return true;
    return at !== null && (live ? at >= time : at > time && !forced);
  }

  /** The document that the store should have. Undefined means none. A name that only refused files have brought says so. */
  decide(row: Row): Document | undefined {
    const [id, staged, stored] = row;
    const document = this.combine(row);
    if (!document || staged === null || !(hasPrefix(id, Prefix.Domain) || hasPrefix(id, Prefix.Reserved)))
      return document;
    const { held, heldLists } = this.scope;
    const lists = hasPrefix(id, Prefix.Reserved) ? listsOf(document as ReservedRecord) : [];
    const isRefused =
      lists.length > 0
        ? lists.some((list) => heldLists.has(list))
        : held.size > 0 && held.has(this.zoneOf(id));
    if (isRefused && (stored === null || isUnreviewed(stored)))
      return Object.assign({}, document, { unreviewed: true });
    return 'unreviewed' in document ? Object.assign({}, document, { unreviewed: undefined }) : document;
  }

  private combine(row: Row): Document | undefined {
    const [id, staged, stored, , live] = row;
    const before = stored === null ? undefined : parseDocument(stored);
    const facts = staged === null ? [] : parseFacts(staged);
    const { zones, held, replaced } = this.scope;
    if (hasPrefix(id, Prefix.Reserved))
      return this.decideReserved(row, before as ReservedRecord | undefined, facts);
    if (before && held.has(this.zoneOf(id))) return before;
    if (this.isNewer(row) && (live || (before && facts.length === 0))) {
      // No live change speaks of name servers.
      const delegations = facts.filter(({ servers }) => servers);
      return before && delegations.length > 0 ? merge(id, before, delegations, zones) : before;
    }
    const isReplaced = before && !this.isNewer(row) && replaced.has(this.zoneOf(id));
    const base = isReplaced ? this.remainder(row, before, facts) : before;
    return facts.length > 0 ? merge(id, base, facts, zones) : base;
  }

  /** What stays of an entity of a replaced zone, before the facts are laid over it. */
  private remainder([id, , , , live]: Row, before: Document, facts: readonly Fact[]): Document | undefined {
    const zone = this.zoneOf(id);
    const hasZoneFile = this.scope.zoneFiles.has(zone);
    const { lists, tables, serializations } = this.scope.zoneCounts.get(zone) ?? {};
    if (hasPrefix(id, Prefix.Host)) {
      // A host with a handle is more than glue.
      return (hasZoneFile || serializations) && !(before as ResultOf<'host'>).hostHandle ? undefined : before;
    }
    if (!hasPrefix(id, Prefix.Domain)) return before;

    let record = before as DomainRecord;
    if (facts.some(({ entity }) => entity?.kind === 'domain')) return undefined;
    if (facts.length === 0) {
      const stated = statedOf(record);
      // Only a file with statuses could have shown a reservation, and a zone file leaves out what is on hold.
      const isReserved = availabilityOf(stated) === 'reserved' && (live || !(tables ?? serializations));
      const isOnHold = stated.some(({ name }) => name === 'inactive') && !(lists ?? tables ?? serializations);
      if (!isReserved && !(isOnHold && hasZoneFile)) return undefined;
    }
    if (hasZoneFile && !facts.some(({ servers }) => servers))
      record = {
        ...record,
        servers: undefined,
        dreg: record.dreg && { ...record.dreg, nameServer: undefined },
      };
    if (!facts.some(({ stated }) => stated === '') || facts.some(({ stated }) => stated)) return record;
    const [dreg, dchk] = [record.dreg, record.dchk].map((part) => part && { ...part, status: undefined });
    return { ...record, dreg, dchk } as DomainRecord;
  }

  private decideReserved(
    row: Row,
    before: ReservedRecord | undefined,
    facts: readonly Fact[],
  ): Document | undefined {
    const [id] = row;
    const { zones, zoneFiles, replaced, replacedLists } = this.scope;
    const zone = this.zoneOf(id);
    const isNewer = this.isNewer(row);
    const rest = {
      live: before?.live,
      inUse: before?.inUse && !(replaced.has(zone) && zoneFiles.has(zone)),
      lists: listsOf(before).filter((list) => isNewer || !replacedLists.has(list)),
    };
    const base = rest.live || rest.inUse || rest.lists.length > 0 ? reservation(rest) : undefined;
    // No live change lifts what a zone file's records hold.
    const wasLifted = isNewer && !rest.live && rest.lists.length === 0;
    const current = wasLifted ? facts.filter(({ inUse }) => inUse) : facts;
    return current.length > 0 ? merge(id, base, current, zones) : base;
  }
}
