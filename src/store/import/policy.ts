// What an import makes of one entity. Each file changes only the facts that it has, and nothing that is newer.

import { zoneOf } from '../../core/names/name.js';
import { availabilityOf } from '../../core/status/status.js';
import { statedOf, type DomainRecord } from '../../protocol/dreg/domain-record.js';
import type { ResultOf } from '../../protocol/dreg/entities.js';
import { hasPrefix, isUnreviewed, nameIn, Prefix, type Document, type ReservedRecord } from '../documents.js';
import type { Scope, ZoneTarget } from './scope.js';
import { parseFacts } from './stage.js';
import { listsOf, merge, reservation, type Fact } from './merge.js';
import { parseDocument } from '../reader.js';

/** An entity as the files and the store have it. */
export interface Row {
  id: string;
  /** Its facts from the files, as JSON. */
  staged: string | null;
  /** Its document in the store. */
  stored: string | null;
  /** When it was last changed live or by a small import. This and `live` are its row in `touched`. */
  at: number | null;
  live: Live | 0 | null;
}

/** In `touched.live`. A name is `Seen` once files that are newer than its last live change have had it. */
export const enum Live {
  Unseen = 1,
  Seen = 2,
}

export class ImportPolicy {
  constructor(readonly scope: Scope) {}

  targetOf(id: string): ZoneTarget | undefined {
    const { zones } = this.scope;
    return zones.get(zoneOf(nameIn(id), zones) ?? '');
  }

  /** Whether what the store has of the entity is newer than the files. */
  isNewer({ id, staged, stored, at, live }: Row): boolean {
    if (at === null) return false;
    const { asOf, listsAsOf, forced, isDated } = this.scope;
    // One old file among the others must not keep a name on sale that a later file shows to be taken again.
    if (staged !== null && stored === null) return at >= this.scope.newestOf(staged);
    // Files that have never had a name that was sold live cannot release it, whatever their times say.
    if (!isDated && live === Live.Unseen && staged === null && hasPrefix(id, Prefix.Domain)) return true;
    const time = hasPrefix(id, Prefix.Reserved) ? listsAsOf : asOf;
    return live ? at >= time : at > time && !forced;
  }

  /** The document that the store should have, if any. A name that only refused files have brought is marked `unreviewed`. */
  decide(row: Row): Document | undefined {
    const { id, staged, stored } = row;
    const isReserved = hasPrefix(id, Prefix.Reserved);
    const facts = staged === null ? [] : parseFacts(staged);
    const before = stored === null ? undefined : parseDocument(stored);
    const document = isReserved
      ? this.decideReserved(row, before as ReservedRecord | undefined, facts)
      : this.decideEntity(row, before, facts);
    if (!document || staged === null || !(isReserved || hasPrefix(id, Prefix.Domain))) return document;
    const lists = isReserved ? listsOf(document as ReservedRecord) : [];
    const targets = lists.length > 0 ? lists.map((list) => this.scope.lists.get(list)) : [this.targetOf(id)];
    const isRefused = targets.some((target) => target?.mode === 'refused');
    if (isRefused && (stored === null || isUnreviewed(stored)))
      return Object.assign({}, document, { unreviewed: true });
    return 'unreviewed' in document ? Object.assign({}, document, { unreviewed: undefined }) : document;
  }

  private decideEntity(row: Row, before: Document | undefined, facts: readonly Fact[]): Document | undefined {
    const { id, live } = row;
    const { zones } = this.scope;
    const target = before && this.targetOf(id);
    if (target?.mode === 'refused') return before;
    const isNewer = this.isNewer(row);
    if (isNewer && (live || (before && facts.length === 0))) {
      // A live change has no name servers, so those of the files still count.
      const delegations = facts.filter(({ servers }) => servers);
      return before && delegations.length > 0 ? merge(id, before, delegations, zones) : before;
    }
    const isReplaced = before && !isNewer && target?.mode === 'replace';
    const base = isReplaced ? remainder(row, before, facts, target) : before;
    return facts.length > 0 ? merge(id, base, facts, zones) : base;
  }

  private decideReserved(
    row: Row,
    before: ReservedRecord | undefined,
    facts: readonly Fact[],
  ): Document | undefined {
    const { id } = row;
    const { zones, lists } = this.scope;
    const target = this.targetOf(id);
    const isNewer = this.isNewer(row);
    const rest = {
      live: before?.live,
      inUse: before?.inUse && !(target?.mode === 'replace' && target.hasZoneFile),
      lists: listsOf(before).filter((list) => isNewer || lists.get(list)?.mode !== 'replace'),
    };
    const base = rest.live || rest.inUse || rest.lists.length > 0 ? reservation(rest) : undefined;
    // No live change lifts what a zone file's records hold.
    const wasLifted = isNewer && !rest.live && rest.lists.length === 0;
    const current = wasLifted ? facts.filter(({ inUse }) => inUse) : facts;
    return current.length > 0 ? merge(id, base, current, zones) : base;
  }
}

/** What stays of an entity of a replaced zone, before the facts are laid over it. */
function remainder(
  { id, live }: Row,
  before: Document,
  facts: readonly Fact[],
  { hasZoneFile, counts }: ZoneTarget,
): Document | undefined {
  const { lists, tables, serializations } = counts;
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
  const hasEmptyStatus = facts.some(({ stated }) => stated === '') && !facts.some(({ stated }) => stated);
  if (!hasEmptyStatus) return record;
  const dreg = record.dreg && { ...record.dreg, status: undefined };
  const dchk = record.dchk && { ...record.dchk, status: undefined };
  return { ...record, dreg, dchk };
}
