// The names by which an entity is looked up, and the fields by which it is searched, in their compared form.

import type { Location } from '../iris/shapes.js';
import { canonicalAddress } from '../../core/net/address.js';
import { toAscii } from '../../core/names/name.js';
import { collapse } from '../xml/element.js';
import type { Result } from './entities.js';
import type { Labelled } from './shapes.js';

/** An entity class and a name in it. */
export type EntityName = [entityClass: string, name: string];

/** Text as it is compared: without case, compatibility forms or extra white space. */
export function fold(text: string): string {
  return collapse(/^[ -~]*$/.test(text) ? text : text.normalize('NFKC').toUpperCase())
    .toLowerCase()
    .replaceAll('ς', 'σ');
}

const folded = (text: string): string | undefined => fold(text) || undefined;

/** RFC 3982 3.4. Each class gives a name's compared form, or undefined for one that cannot be in it. */
export const ENTITY_CLASSES: ReadonlyMap<string, (name: string) => string | undefined> = new Map([
  ['domain-name', toAscii],
  ['idn', toAscii],
  ['domain-handle', folded],
  ['host-name', toAscii],
  ['host-handle', folded],
  ['ipv4-address', (name) => canonicalAddress(name, 4)],
  ['ipv6-address', (name) => canonicalAddress(name, 6)],
  ['contact-handle', folded],
  ['registration-authority', folded],
]);

export function entityName(entityClass: string, name: string): EntityName {
  const lower = entityClass.toLowerCase();
  return [lower === 'idn' ? 'domain-name' : lower, ENTITY_CLASSES.get(lower)?.(name) ?? fold(name)];
}

/** A temporary name holds only inside a response (RFC 3981 4.3.6), so no lookup can reach its class. */
export function nameOf(location: Location & { temporaryReference?: boolean }): EntityName {
  const [entityClass, name] = entityName(location.entityClass, location.entityName);
  return [location.temporaryReference ? `temporary ${entityClass}` : entityClass, name];
}

function published(...values: (Labelled | undefined)[]): string[] {
  return values.flatMap((part) => (part?.value && !part.private ? part.value : []));
}

/** RFC 3981 5: its own class and name, and those that its children imply. */
export function namesOf(result: Result): EntityName[] {
  const inClass = (entityClass: string, names: string[] = []): EntityName[] =>
    names.map((name) => entityName(entityClass, name));
  const own = nameOf(result);
  switch (result.kind) {
    case 'domain':
      return [own, ...inClass('domain-handle', published(result.domainHandle))];
    case 'contact':
      return [own, ...inClass('contact-handle', published(result.contactHandle))];
    case 'host':
      return [
        own,
        ...inClass('host-name', [result.hostName]),
        ...inClass('host-handle', published(result.hostHandle)),
        ...inClass('ipv4-address', result.ipV4Address),
        ...inClass('ipv6-address', result.ipV6Address),
      ];
    default:
      return [own];
  }
}

/** RFC 3982 3.1.7: the domain of an address compares as a domain name. */
export function foldMail(address: string): string {
  const at = address.lastIndexOf('@');
  const domain = collapse(address.slice(at + 1));
  return fold(address.slice(0, at + 1)) + (toAscii(domain) ?? fold(domain));
}

export type SearchField =
  'commonName' | 'organization' | 'eMail' | 'mailDomain' | 'city' | 'region' | 'postalCode' | 'registrar';

/** The fields that may be matched by their end, and so are indexed backwards too. */
export const PARTIAL_FIELDS: readonly string[] = ['commonName', 'organization', 'registrar'];

export function fieldsOf(result: Result): Partial<Record<SearchField, string[]>> {
  if (result.kind === 'registrationAuthority')
    return result.registrar ? { registrar: [fold(result.organizationName ?? '')] } : {};
  if (result.kind !== 'contact') return {};
  const mail = published(...(result.eMail ?? []), ...(result.IDNeMail ?? [])).map(foldMail);
  const postal = (part: 'city' | 'region' | 'postalCode'): string[] =>
    published(...(result.postalAddress ?? []).map((address) => address[part])).map(fold);
  return {
    commonName: published(result.commonName).map(fold),
    organization: published(result.organization).map(fold),
    eMail: mail,
    mailDomain: mail.map((address) => address.slice(address.lastIndexOf('@') + 1)),
    city: postal('city'),
    region: postal('region'),
    postalCode: postal('postalCode'),
  };
}
