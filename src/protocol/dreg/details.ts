// dchk1 is a subset of dreg1 (RFC 5144 3). This takes that subset.

import type { Details } from '../dchk/render.js';
import { settle } from '../../core/status/status.js';
import { publish } from './authority.js';
import { domainLocation, statedOf, type DomainRecord } from './domain-record.js';
import type { ResultOf } from './entities.js';
import type { Access } from './privacy.js';
import { type DomainDates, MORE_THAN_DATES, DatesKind } from '../../core/snapshots/dates.js';
import type { Reference } from '../iris/shapes.js';

/** What `access` may see of a domain, in dchk1's terms. References without an authority get `authority`. */
export function detailsOf(
  name: string,
  record: DomainRecord,
  undelegated: boolean,
  authority: string,
  access: Access,
): Details {
  const dreg = publish(access.redact({ ...record.dreg, kind: 'domain' } as ResultOf<'domain'>), authority);
  const dchk = publish(
    access.redact({ ...record.dchk, kind: 'dchkDomain' } as ResultOf<'dchkDomain'>),
    authority,
  );
  return {
    // The index has plain statuses too, and from every source.
    statuses: hasPlainStatuses(record) ? undefined : settle(statedOf({ dreg, dchk }), undelegated),
    variants: dreg.domainVariant,
    registrationReference: dchk.registrationReference ?? referenceTo(name, authority),
    createdDateTime: dchk.createdDateTime,
    initialDelegationDateTime: dreg.initialDelegationDateTime?.value ?? dchk.initialDelegationDateTime,
    expirationDateTime: dreg.expirationDateTime?.value ?? dchk.expirationDateTime,
    seeAlso: dchk.seeAlso,
  };
}

export function referenceTo(name: string, authority: string): Reference {
  return { ...domainLocation(name), authority, referentType: 'dreg:domain' };
}

/** What `detailsOf` gives any caller, if that is only `referenceTo` and dates. */
export function datesOf(record: DomainRecord): DomainDates {
  const { dreg = {}, dchk = {} } = record;
  const labelled = [dreg.initialDelegationDateTime, dreg.expirationDateTime];
  if (
    !hasPlainStatuses(record) ||
    dreg.domainVariant?.length ||
    dchk.seeAlso?.length ||
    dchk.registrationReference ||
    !labelled.every((date) => hasOnly(date, 'value'))
  )
    return MORE_THAN_DATES;
  const dates = [
    dchk.createdDateTime,
    dreg.initialDelegationDateTime?.value ?? dchk.initialDelegationDateTime,
    dreg.expirationDateTime?.value ?? dchk.expirationDateTime,
  ].map((date) => (date === undefined ? 0 : toSeconds(date)));
  return dates.some(Number.isNaN) ? MORE_THAN_DATES : { kind: DatesKind.Dates, dates };
}

/** NaN for a time that whole seconds in 32 bits cannot spell. */
function toSeconds(date: string): number {
  const seconds = date.includes('.') ? NaN : Date.parse(date) / 1000;
  return seconds > 0 && seconds < 2 ** 32 ? seconds : NaN;
}

function hasPlainStatuses({ dreg, dchk }: DomainRecord): boolean {
  return (
    Object.values(dreg?.status ?? {}).every((status) => hasOnly(status)) &&
    Object.values(dchk?.status ?? {}).every((list) =>
      list.every((status) => hasOnly(status, 'actor', 'disposition')),
    )
  );
}

function hasOnly(part: object | undefined, ...keys: string[]): boolean {
  return Object.keys(part ?? {}).every((key) => keys.includes(key));
}
