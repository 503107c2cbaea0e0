// The results of RFC 3982 section 4.

import { DREG_NS } from '../iris/namespaces.js';
import { localized, marker, reference, referenceParts, resultAttributes, seeAlso } from '../iris/shapes.js';
import { DREG_STATUSES } from '../../core/status/vocabulary.js';
import { boolean, dateTime, language, normalizedString, string, token } from '../xml/scalars.js';
import { complex, each, many, one, optional, type Infer, type Scalar, type Shape } from '../xml/shape.js';

const ns = DREG_NS;

export const CONTACT_ROLES = [
  'registrant',
  'billingContact',
  'technicalContact',
  'administrativeContact',
  'legalContact',
  'zoneContact',
  'abuseContact',
  'securityContact',
  'otherContact',
] as const;

const CONTACT_TYPES = ['person', 'organization', 'role', 'other'] as const;

const labels = each(['private', 'denied', 'doNotRedistribute', 'specialAccess'], optional(boolean));

/** A value with privacy labels (RFC 3982 3.2.1). `value` is missing when it is withheld. */
export type Labelled = Partial<Record<keyof typeof labels, boolean>> & { value?: string };

function labelled(value: Scalar<string>): Shape<Labelled> {
  return complex({ attributes: labels, value, nillable: true });
}

const line = labelled(normalizedString);
const text = labelled(string);
const time = optional(labelled(dateTime));

const status = complex({
  ns,
  attributes: { ...labels, scope: optional(string) },
  children: { appliedDate: optional(dateTime), description: many(localized) },
});

const hostingReference = complex({
  ...referenceParts,
  attributes: { ...referenceParts.attributes, hosting: optional(boolean) },
});

const [, ...repeatableRoles] = CONTACT_ROLES;

export const domain = complex({
  ns,
  attributes: resultAttributes,
  children: {
    domainName: one(token),
    idn: optional(token),
    domainHandle: optional(line),
    nameServer: many(reference),
    registrant: optional(reference),
    ...each(repeatableRoles, many(reference)),
    lastContactModificationDateTime: time,
    lastContactModificationBy: optional(reference),
    status: optional(complex({ ns, children: each(DREG_STATUSES, optional(status)) })),
    domainVariant: many(reference),
    registrationReference: optional(reference),
    registry: optional(hostingReference),
    registrar: optional(hostingReference),
    initialDelegationDateTime: time,
    lastRenewalDateTime: time,
    expirationDateTime: time,
    lastDelegationModificationDateTime: time,
    lastDelegationModificationBy: optional(reference),
    lastVerificationDateTime: time,
    seeAlso,
  },
});

const history = each(['createdDateTime', 'lastModificationDateTime', 'lastVerificationDateTime'], time);

export const host = complex({
  ns,
  attributes: resultAttributes,
  children: {
    hostHandle: optional(line),
    hostName: one(token),
    ipV4Address: many(token),
    ipV6Address: many(token),
    hostContact: many(reference),
    ...history,
    seeAlso,
  },
});

const contactType = complex({ ns, attributes: labels, children: { description: many(localized) } });

const postalAddress = complex({
  ns,
  children: {
    ...each(['address', 'city', 'region'], optional(text)),
    postalCode: optional(line),
    country: optional(labelled(token)),
  },
});

export const contact = complex({
  ns,
  attributes: resultAttributes,
  children: {
    contactHandle: optional(line),
    commonName: optional(line),
    language: optional(language),
    type: optional(
      complex({ ns, children: each(CONTACT_TYPES, optional(contactType)), choice: CONTACT_TYPES }),
    ),
    organization: optional(line),
    ...each(['eMail', 'IDNeMail', 'sip'], many(text)),
    postalAddress: many(postalAddress),
    ...each(['phone', 'fax'], many(line)),
    ...history,
    translatedContact: many(reference),
    seeAlso,
  },
});

export const registrationAuthority = complex({
  ns,
  attributes: resultAttributes,
  children: {
    serviceInstance: one(reference),
    organizationName: optional(string),
    ...each(['registry', 'registrar', 'other'], optional(marker)),
    domain: many(token),
  },
});

export type Domain = Infer<typeof domain>;
