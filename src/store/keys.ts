// Every lookup and search is a range of one sorted table. An entry is a field, a value, maybe more parts, and
// the entity's id, joined by tabs, which no part can hold.

import type { DomainRecord } from '../protocol/dreg/domain-record.js';
import type { Result, SerializedReferral } from '../protocol/dreg/entities.js';
import { fieldsOf, nameOf, namesOf, PARTIAL_FIELDS } from '../protocol/dreg/names.js';
import { CONTACT_ROLES } from '../protocol/dreg/shapes.js';
import { hasPrefix, nameIn, Prefix, type Document } from './documents.js';

export const enum Key {
  /** Class, name: the entities that have this name. */
  Named = 'n',
  /** Class, name, link: the domains that refer to this entity. */
  Linked = 'l',
  /** A domain's name, backwards. */
  DomainEnd = 'z',
}

/** The ways in which a domain refers to others. Entries hold the position, so this list only grows at its end. */
export const LINKS = ['nameServer', 'domainVariant', ...CONTACT_ROLES] as const;

export type Link = (typeof LINKS)[number];

/** PostgreSQL limits the size of an index entry. What is found by a clipped value is checked again. */
const MAX_PART = 160;

export function clip(part: string): string {
  return part.length <= MAX_PART ? part : [...part].slice(0, MAX_PART).join('');
}

export function backwards(text: string): string {
  let reversed = '';
  for (const character of text) reversed = character + reversed;
  return reversed;
}

export function backwardField(field: string): string {
  return `${field}$`;
}

export function joinParts(parts: readonly string[]): string {
  let joined = clip(parts[0]);
  for (let part = 1; part < parts.length; part++) joined += `\t${clip(parts[part])}`;
  return joined;
}

function domainKeys(name: string, { servers, dreg }: DomainRecord): string[][] {
  const keys = [[Key.DomainEnd, backwards(name)]];
  for (const server of servers ?? []) keys.push([Key.Linked, 'host-name', server, '0']);
  if (!dreg) return keys;
  LINKS.forEach((link, position) => {
    if (link === 'nameServer' && servers) return;
    for (const reference of [dreg[link] ?? []].flat()) {
      if (reference.authority === '') keys.push([Key.Linked, ...nameOf(reference), String(position)]);
    }
  });
  if (dreg.entityName === undefined) return keys;
  const names = namesOf({ ...dreg, kind: 'domain' } as Result).filter(
    ([entityClass]) => entityClass !== 'domain-name',
  );
  return [...keys, ...names.map((found) => [Key.Named, ...found])];
}

function entityKeys(entity: Result | SerializedReferral): string[][] {
  if (entity.kind === 'serializedReferral') return [[Key.Named, ...nameOf(entity.source)]];
  const keys = namesOf(entity).map((found) => [Key.Named, ...found]);
  for (const [field, values] of Object.entries(fieldsOf(entity))) {
    for (const value of values) {
      keys.push([field, value]);
      if (PARTIAL_FIELDS.includes(field)) keys.push([backwardField(field), backwards(value)]);
    }
  }
  return keys;
}

/** The entries that lead to a document. */
export function keysOf(id: string, document: Document | undefined): string[] {
  if (!document || hasPrefix(id, Prefix.Zone) || hasPrefix(id, Prefix.Reserved)) return [];
  const keys = hasPrefix(id, Prefix.Domain)
    ? domainKeys(nameIn(id), document as DomainRecord)
    : entityKeys(document as Result | SerializedReferral);
  const entries = keys.map((parts) => `${joinParts(parts)}\t${id}`);
  // What a zone file alone says of a domain has no repeats, and is most of any import.
  return 'servers' in document && !document.dreg ? entries : [...new Set(entries)];
}
