import { dirname, resolve } from 'node:path';
import { upsert, type Sql, type Value } from '../db/database.js';
import { Prefix, type WrittenRecord } from './documents.js';
import { StoreReader } from './reader.js';

/** Revises when and how zones were last written. Where `revise` gives nothing, the record stays. */
export async function noteWritten(
  sql: Sql,
  zones: readonly string[],
  revise: (zone: string, before: WrittenRecord | undefined) => WrittenRecord | undefined,
): Promise<void> {
  const records = await new StoreReader(sql).get<WrittenRecord>(zones.map((zone) => Prefix.Written + zone));
  const rows = zones.flatMap((zone): Value[][] => {
    const record = revise(zone, records.get(Prefix.Written + zone));
    return record ? [[Prefix.Written + zone, '', 0, JSON.stringify(record)]] : [];
  });
  await upsert(sql, 'entities', rows, 'document = excluded.document');
}

/** Makes a test of whether a file is one of these paths, or lies directly in one. */
export function among(paths: readonly string[]): (file: string) => boolean {
  const places = new Set(paths.map((path) => resolve(path)));
  return (file) => places.has(resolve(file)) || places.has(dirname(resolve(file)));
}
