// An entity is one JSON document under an id whose prefix says what it is. Ids sort in the order of an export.

import type { DomainRecord } from '../protocol/dreg/domain-record.js';
import type { Result, SerializedReferral } from '../protocol/dreg/entities.js';
import { nameOf } from '../protocol/dreg/names.js';
import { abbreviate } from '../protocol/iris/namespaces.js';
import { toAscii } from '../core/names/name.js';

export const enum Prefix {
  Zone = 'a:',
  Domain = 'd:',
  Other = 'e:',
  Host = 'h:',
  Referral = 'r:',
  /** When and how a zone was last written. It is no part of an export. */
  Written = 'w:',
  Reserved = 'x:',
}

export interface ZoneRecord {
  /** Whether a zone file was loaded for it. */
  delegations: boolean;
}

export interface WrittenRecord {
  /** Of the latest live change, or of the newest files imported. */
  writtenAt: number;
  /** Of the files that last gave all of the zone's names. */
  asOf?: number;
  serial?: number;
  endsWithSoa?: boolean;
  /** How many domains those files had, by the kind of file. A kind that was merged in later has 0. */
  counts?: Record<string, number>;
  /** The times of the files that servers last imported for it through `files`, by absolute path. */
  files?: Record<string, number>;
}

/** Who holds a reserved name. With no holder named, it is a list of which the name is not known. */
export interface ReservedRecord {
  /** Its zone file has records at or below it. */
  inUse?: boolean;
  /** The file names of the lists that have it. */
  lists?: string[];
  /** It was reserved by a live change. */
  live?: boolean;
}

/** Whether nobody has reserved the name, and only its zone file keeps it off sale. */
export function isOnlyInUse({ inUse, lists, live }: ReservedRecord): boolean {
  return !!inUse && !lists && !live;
}

export type Document =
  ZoneRecord | WrittenRecord | ReservedRecord | DomainRecord | Result | SerializedReferral;

/**
 * Whether a domain or a reserved name has come only from files that were refused. It is taken like any other, but no
 * review counts it, so the same files are refused however often they are offered.
 */
export function isUnreviewed(json: string): boolean {
  return json.includes('"unreviewed":true');
}

/** The record with the dates that are given. It keeps the others. */
export function withDates(
  record: DomainRecord,
  { created, expires }: { created?: string; expires?: string },
): DomainRecord {
  if (created) record = { ...record, dchk: { ...record.dchk, createdDateTime: created } };
  if (!expires) return record;
  const expirationDateTime = { ...record.dreg?.expirationDateTime, value: expires };
  return { ...record, dreg: { ...record.dreg, expirationDateTime } };
}

export function hasPrefix(id: string, prefix: Prefix): boolean {
  return id.startsWith(prefix);
}

export function nameIn(id: string): string {
  return id.slice(2);
}

/** The first text that sorts behind everything that begins with `prefix`. */
export function endOf(prefix: string): string {
  return `${prefix}\u{10ffff}`;
}

/** The id of anything but a domain. */
export function idOf(entity: Result | SerializedReferral): string {
  if (entity.kind === 'host') return Prefix.Host + (toAscii(entity.hostName) ?? entity.hostName);
  if (entity.kind !== 'serializedReferral') {
    return Prefix.Other + [entity.kind, abbreviate(entity.registryType), ...nameOf(entity)].join('/');
  }
  const { source } = entity;
  return (
    Prefix.Referral +
    [abbreviate(source.registryType), ...nameOf(source), source.authority.toLowerCase()].join('/')
  );
}
