// What each op does to the documents of one name.

import { parentOf } from '../../core/names/name.js';
import { availabilityOf, isDnsState, type StatusText } from '../../core/status/status.js';
import { statedOf, withStatuses, type DomainRecord } from '../../protocol/dreg/domain-record.js';
import { isOnlyInUse, Prefix, withDates, type ReservedRecord } from '../documents.js';
import type { ChangeResult, Reservation } from './change.js';
import type { CheckedChange } from './check.js';
import type { Draft } from './draft.js';

/** Each returns whether it changed anything. */
const OPS: Record<CheckedChange['op'], (draft: Draft, change: CheckedChange) => boolean> = {
  set,
  remove,
  reserve,
  unreserve,
};

/** The parts of a stored result that only say which domain it is, or what its statuses are. */
const BARE_KEYS = 'kind authority registryType entityClass entityName domainName idn status'.split(' ');

/** Most sales have the statuses of the one before. */
let lastNew: { stated: StatusText; record: DomainRecord } | undefined;

/** The ids that `objectTo` and `perform` read. */
export function idsOf({ op, name, stated }: CheckedChange): string[] {
  const ids = [Prefix.Zone + parentOf(name), Prefix.Domain + name];
  if (op !== 'set' || stated === undefined) ids.push(Prefix.Reserved + name);
  if (releases(op)) ids.push(Prefix.Reserved + labelOf(name));
  return ids;
}

/** Why the change cannot be made, if it cannot. What is stored can be changed wherever it lies. */
export function objectTo(draft: Draft, { op, name }: CheckedChange): string | undefined {
  const parent = parentOf(name);
  const allowed =
    op === 'set' || op === 'remove'
      ? draft.has(Prefix.Domain + name)
      : parent === '' || draft.has(Prefix.Reserved + name);
  if (allowed || draft.has(Prefix.Zone + parent)) return undefined;
  return `${name} is not directly under a served zone (add one with "dchkd import --zone")`;
}

export function perform(draft: Draft, change: CheckedChange): ChangeResult {
  const { op, name } = change;
  const changed = OPS[op](draft, change);
  const reservedBy = releases(op) ? reservationsOf(draft, name) : [];
  return reservedBy.length > 0 ? { name, changed, reservedBy } : { name, changed };
}

export function reservationsOf(draft: Draft, name: string): Reservation[] {
  const own = draft.get<ReservedRecord>(Prefix.Reserved + name);
  const found: Reservation[] = [];
  if (own && !isOnlyInUse(own)) found.push('name');
  if (name.includes('.') && draft.has(Prefix.Reserved + labelOf(name))) found.push('label');
  if (own?.inUse) found.push('zone-file');
  if (isReserved(draft.get(Prefix.Domain + name))) found.push('status');
  return found;
}

function set(draft: Draft, change: CheckedChange): boolean {
  const { name, stated } = change;
  let record = draft.get<DomainRecord>(Prefix.Domain + name);
  if (stated === undefined && isOnlyReserved(record)) {
    // This is a sale. If the record stayed a mere reservation, `unreserve` would put the name back on sale.
    reserve(draft, change);
    record = undefined;
  }
  if (!record) record = newRecord(stated ?? 'active');
  else if (stated !== undefined) record = withStatuses(record, stated);
  return draft.put(Prefix.Domain + name, withDates(record, change));
}

function newRecord(stated: StatusText): DomainRecord {
  if (lastNew?.stated !== stated) lastNew = { stated, record: withStatuses({}, stated) };
  return lastNew.record;
}

function remove(draft: Draft, { name }: CheckedChange): boolean {
  const record = draft.get<DomainRecord>(Prefix.Domain + name);
  return draft.put(Prefix.Domain + name, isReserved(record) ? record : undefined);
}

function reserve(draft: Draft, { name }: CheckedChange): boolean {
  const id = Prefix.Reserved + name;
  return draft.put(id, { ...draft.get<ReservedRecord>(id), live: true });
}

function unreserve(draft: Draft, { name }: CheckedChange): boolean {
  const id = Prefix.Reserved + name;
  const changed = draft.put(id, draft.get<ReservedRecord>(id)?.inUse ? { inUse: true } : undefined);
  // Any other domain is left unmarked, or an import could not bring a sale of this name.
  return isOnlyReserved(draft.get(Prefix.Domain + name))
    ? draft.put(Prefix.Domain + name, undefined)
    : changed;
}

export function releases(op: CheckedChange['op']): boolean {
  return op === 'remove' || op === 'unreserve';
}

function labelOf(name: string): string {
  return name.split('.', 1)[0];
}

function isReserved(record: DomainRecord | undefined): boolean {
  return record !== undefined && availabilityOf(statedOf(record)) === 'reserved';
}

/** Whether a record says that the name is reserved, and holds no sign of a registration. */
function isOnlyReserved(record: DomainRecord | undefined): boolean {
  if (!record || record.servers || record.referral || !isReserved(record)) return false;
  return (
    statedOf(record).every((status) => status.name === 'reserved' || isDnsState(status)) &&
    Object.keys({ ...record.dreg, ...record.dchk }).every((key) => BARE_KEYS.includes(key))
  );
}
