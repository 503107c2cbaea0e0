import { toUnicode, zoneOf } from '../../core/names/name.js';
import {
  fromText,
  isDnsState,
  isUndelegated,
  settle,
  toText,
  type StatusText,
} from '../../core/status/status.js';
import {
  fromDchkStatuses,
  fromDregStatuses,
  toDchkStatuses,
  toDregStatuses,
  type DchkDomain,
  type DetailedStatus,
} from '../dchk/shapes.js';
import type { Location, Reference } from '../iris/shapes.js';
import type { ResultOf, SerializedReferral } from './entities.js';
import type { Domain } from './shapes.js';

/** The `scope` of a status that export worked out, and that import therefore drops. */
export const DERIVED_SCOPE = 'dchkd.derived';

/** All that is known of one domain. Each source fills its own part, so merging loses nothing. */
export interface DomainRecord {
  /** Name servers from a zone file. They stand in for those in `dreg`. */
  servers?: string[];
  dreg?: Partial<Domain>;
  /** What dreg1 cannot say: exact EPP statuses, tickets, the time of creation. */
  dchk?: Partial<DchkDomain>;
  referral?: SerializedReferral;
}

/** The statuses that some source stated. */
export function statedOf({ dreg, dchk }: DomainRecord): DetailedStatus[] {
  if (dchk?.status) return fromDchkStatuses(dchk.status);
  const stated = fromDregStatuses(dreg?.status).filter(({ scope }) => scope !== DERIVED_SCOPE);
  // dreg1 counts these as states of their own, in which a name does not resolve.
  const { assignedAndOnHold, revoked } = dreg?.status ?? {};
  const suspended = [assignedAndOnHold, revoked].some((status) => status && status.scope !== DERIVED_SCOPE);
  return suspended && !stated.some(isDnsState) ? [...stated, { name: 'inactive' }] : stated;
}

export function isDelegated({ servers, dreg }: DomainRecord): boolean {
  return Boolean(servers?.length ?? dreg?.nameServer?.length);
}

/** `zones` has each served zone, and whether a zone file was loaded for it. */
export function lacksDelegation(
  name: string,
  record: DomainRecord,
  zones: ReadonlyMap<string, boolean>,
): boolean {
  return isUndelegated(isDelegated(record), zones.get(zoneOf(name, zones) ?? ''));
}

/** Whether the record only points to another server. */
export function isReferralAlone({ servers, dreg, dchk, referral }: DomainRecord): boolean {
  return referral !== undefined && !servers && !dreg && !dchk;
}

/** Replaces the stated statuses. They are kept in dreg1's words where those lose nothing. */
export function withStatuses(record: DomainRecord, stated: StatusText): DomainRecord {
  const statuses = fromText(stated);
  const status = toDregStatuses(statuses);
  const dreg = { ...record.dreg, status: undefined };
  const dchk = { ...record.dchk, status: undefined };
  return toText(statedOf({ dreg: { status } })) === stated
    ? { ...record, dchk, dreg: { ...dreg, status } }
    : { ...record, dreg, dchk: { ...dchk, status: toDchkStatuses(statuses) } };
}

export function domainLocation(name: string, registryType = 'dreg1'): Location {
  return { authority: '', registryType, entityClass: 'domain-name', entityName: name };
}

function hostReference(name: string): Reference {
  return {
    authority: '',
    registryType: 'dreg1',
    entityClass: 'host-name',
    entityName: name,
    referentType: 'dreg:host',
  };
}

/**
 * The dreg1 result for a domain, with its statuses settled. `undelegated` is as for `settle`.
 * With `derivedScope`, the statuses that no source stated in dreg1's words carry that scope.
 */
export function toDomain(
  name: string,
  record: DomainRecord,
  undelegated: boolean,
  derivedScope?: string,
): ResultOf<'domain'> {
  const { dreg, servers } = record;
  const settled = settle(statedOf(record), undelegated);
  // Where dreg1's words were stated, only the DNS state may be missing from them.
  const implied = dreg?.status ? settled.filter(isDnsState) : settled;
  const derived = toDregStatuses(
    derivedScope ? implied.map((status) => ({ ...status, scope: derivedScope })) : implied,
  );
  // Assigning is several times faster than spreading objects of so many shapes.
  const domain = Object.assign(domainLocation(name), { domainName: name, idn: toUnicode(name) }, dreg);
  if (servers) domain.nameServer = servers.map(hostReference);
  return Object.assign(domain, { status: Object.assign(derived, dreg?.status), kind: 'domain' as const });
}

/** Takes back what `toDomain` derived for an export. */
export function withoutDerived(domain: Domain): Domain {
  const stated = Object.entries(domain.status ?? {}).filter(([, { scope }]) => scope !== DERIVED_SCOPE);
  return { ...domain, status: stated.length > 0 ? Object.fromEntries(stated) : undefined };
}
