// The one place that decides what a caller may see (RFC 3982 3.2.1).

import type { Reference } from '../iris/shapes.js';
import { isReference, mapFields, type Referral, type Result } from './entities.js';
import { CONTACT_PARAMETERS, type Query } from './queries.js';
import { CONTACT_ROLES, type Labelled } from './shapes.js';

export const PERSONAL_FIELDS = [
  'commonName',
  'organization',
  'eMail',
  'IDNeMail',
  'sip',
  'address',
  'city',
  'region',
  'postalCode',
  'country',
  'phone',
  'fax',
] as const;

export type PersonalField = (typeof PERSONAL_FIELDS)[number];

export interface AccessPolicy {
  /** The personal fields that anyone may see. */
  anonymous: readonly PersonalField[];
  /** What each tier may see beyond those. */
  tiers: Record<string, { reveal: readonly PersonalField[] }>;
}

const CONTACT_LINKS: readonly string[] = [
  ...CONTACT_ROLES,
  'hostContact',
  'translatedContact',
  'lastContactModificationBy',
  'lastDelegationModificationBy',
];

/** What one caller may see and search by. */
export class Access {
  private readonly granted: readonly string[];
  private readonly open: readonly string[];
  private readonly privileged: boolean;

  /** `relayed` is for results from another server, whose `doNotRedistribute` binds us. */
  constructor(
    policy: AccessPolicy,
    tier: string | undefined,
    private readonly relayed = false,
  ) {
    this.privileged = tier !== undefined && Object.hasOwn(policy.tiers, tier);
    this.open = policy.anonymous;
    this.granted = tier !== undefined && this.privileged ? policy.tiers[tier].reveal : [];
  }

  /** Searching by a field would reveal it. */
  maySearch(query: Query): boolean {
    return CONTACT_PARAMETERS.every((field) => !(field in query) || this.sees(field));
  }

  redact<T extends Result>(result: T): T {
    return mapFields(result, (part, field) => {
      if (isReference(part)) return this.redactReference(part, field);
      if (field === 'type' && !this.sees('commonName')) return withholdDescriptions(part);
      const personal = result.kind === 'contact' && (PERSONAL_FIELDS as readonly string[]).includes(field);
      // A contact's type may be <organization/> too, which is not the field of that name.
      return this.label(part, personal && 'value' in part ? field : undefined);
    });
  }

  redactReferral(referral: Referral): Referral {
    return referral.kind === 'entity' ? this.redactReference(referral, 'entity') : referral;
  }

  private sees(field: string): boolean {
    return this.open.includes(field) || this.granted.includes(field);
  }

  /** `personal` is the field's name if it is one of PERSONAL_FIELDS. */
  private label(part: Labelled, personal: string | undefined): Labelled {
    if (part.private) return { private: true };
    const restricted = part.denied || part.specialAccess || (this.relayed && part.doNotRedistribute);
    if ((personal && !this.sees(personal)) || (restricted && !this.privileged)) return { denied: true };
    if (!restricted && (!personal || this.open.includes(personal))) return part;
    const hasContent = ['value', 'appliedDate', 'description'].some((content) => content in part);
    return hasContent ? { ...part, denied: undefined, specialAccess: true, doNotRedistribute: true } : part;
  }

  /** A contact's display name is free text, and may hold any of its fields. */
  private redactReference<T extends Reference>(reference: T, field: string): T {
    if (!reference.displayName || PERSONAL_FIELDS.every((personal) => this.sees(personal))) return reference;
    const toContact =
      CONTACT_LINKS.includes(field) ||
      reference.referentType === 'dreg:contact' ||
      /^contact-handle$/i.test(reference.entityClass);
    return toContact ? { ...reference, displayName: undefined } : reference;
  }
}

/** The kind of a contact is no secret, but the free text that describes it may be. */
function withholdDescriptions(type: object): object {
  const entries = Object.entries(type as Record<string, object>);
  return Object.fromEntries(
    entries.map(([kind, part]) => [kind, 'description' in part ? { denied: true } : part]),
  );
}
