// The `<domain>` of RFC 5144, and the one of the 2004 draft.

import { DCHK_NS } from '../iris/namespaces.js';
import { localized, reference, resultAttributes, seeAlso } from '../iris/shapes.js';
import { ACTORS, DISPOSITIONS, STATUS_NAMES, type Status } from '../../core/status/status.js';
import { DREG_STATUSES, fromDreg, toDreg, type DregStatus } from '../../core/status/vocabulary.js';
import { dateTime, enumeration, token } from '../xml/scalars.js';
import { complex, each, many, one, optional, type Infer } from '../xml/shape.js';

const ns = DCHK_NS;

const status = complex({
  ns,
  attributes: {
    actor: optional(enumeration(ACTORS)),
    disposition: optional(enumeration(DISPOSITIONS)),
    scope: optional(token),
  },
  children: {
    appliedDate: optional(dateTime),
    ticket: many(token),
    description: many(localized),
    subStatus: optional(complex({ attributes: { authority: one(token) }, value: token })),
  },
});

const naming = { domainName: one(token), idn: optional(token) };

export const dchkDomain = complex({
  ns,
  attributes: resultAttributes,
  children: {
    ...naming,
    status: optional(complex({ ns, children: each(STATUS_NAMES, many(status)) })),
    registrationReference: optional(reference),
    ...each(
      ['createdDateTime', 'initialDelegationDateTime', 'expirationDateTime', 'lastDatabaseUpdateDateTime'],
      optional(dateTime),
    ),
    seeAlso,
  },
});

const draftStatus = complex({
  ns,
  attributes: { scope: optional(token) },
  children: { appliedDate: optional(dateTime), description: many(localized) },
});

export const draftDomain = complex({
  ns,
  attributes: resultAttributes,
  children: {
    ...naming,
    status: optional(complex({ ns, children: each(DREG_STATUSES, optional(draftStatus)) })),
    domainVariant: many(reference),
    registrationReference: optional(reference),
    seeAlso,
  },
});

export type DchkDomain = Infer<typeof dchkDomain>;

/** A status with its dates, tickets and descriptions. */
export type DetailedStatus = Status & Infer<typeof status>;

type DchkStatuses = NonNullable<DchkDomain['status']>;
type DregStatuses = Partial<Record<DregStatus, Infer<typeof draftStatus>>>;

export function toDchkStatuses(statuses: readonly DetailedStatus[]): DchkStatuses {
  const grouped: DchkStatuses = {};
  for (const { name, ...details } of statuses) {
    grouped[name] ??= [];
    grouped[name].push(details);
  }
  return grouped;
}

export function fromDchkStatuses(grouped: DchkStatuses = {}): DetailedStatus[] {
  return STATUS_NAMES.flatMap((name) => grouped[name]?.map((details) => ({ name, ...details })) ?? []);
}

/** dreg1 and the draft allow each of their statuses once. */
export function toDregStatuses(statuses: readonly DetailedStatus[]): DregStatuses {
  const grouped: DregStatuses = {};
  for (const item of statuses) grouped[toDreg(item)] ??= commonDetails(item);
  return grouped;
}

export function fromDregStatuses(grouped?: DregStatuses): DetailedStatus[] {
  if (!grouped) return [];
  return DREG_STATUSES.flatMap((word) =>
    grouped[word] ? { ...fromDreg(word), ...commonDetails(grouped[word]) } : [],
  );
}

function commonDetails({
  scope,
  appliedDate,
  description,
}: Infer<typeof draftStatus>): Infer<typeof draftStatus> {
  return {
    ...(scope && { scope }),
    ...(appliedDate && { appliedDate }),
    ...(description && { description }),
  };
}
