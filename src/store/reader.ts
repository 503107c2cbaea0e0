import { StoreError } from '../core/errors.js';
import { inChunks, inList, type Sql, type Value } from '../db/database.js';
import { endOf, nameIn, Prefix, type Document, type WrittenRecord, type ZoneRecord } from './documents.js';

export interface RegistryState {
  format: number;
  epoch: string;
  /** The number of the last change. */
  version: number;
  updatedAt: number;
}

/** What the index needs of a domain or a reserved name. */
export type IndexRow = [id: string, stated: string, delegated: number];
/** The same after a change. The last three are null if the entity is gone. */
export type ChangeRow = [
  version: number,
  history: string,
  id: string,
  stated: string | null,
  delegated: number | null,
  /** Also null unless it was asked for. */
  document: string | null,
];

export const PAGE = 4096;

export function parseDocument<T extends Document>(json: string): T {
  try {
    return JSON.parse(json) as T;
  } catch {
    throw new StoreError('the database is damaged: an entity is not JSON');
  }
}

/**
 * The rows whose ids begin with `prefix`. `query` gives the id first and sorts by it, and takes the two ids that its rows
 * lie between. Each page is read when it is asked for, and none is empty.
 */
export async function* pagesOf<Row extends [string, ...Value[]]>(
  sql: Pick<Sql, 'all'>,
  query: string,
  prefix: string,
  size = PAGE,
): AsyncGenerator<Row[]> {
  for (let after = prefix; ;) {
    const rows = await sql.all<Row>(`${query} LIMIT ${size}`, [after, endOf(prefix)]);
    if (rows.length > 0) yield rows;
    if (rows.length < size) return;
    after = rows[size - 1][0];
  }
}

/** Every query that reads the registry. */
export class StoreReader {
  constructor(private readonly sql: Pick<Sql, 'all'>) {}

  async state(): Promise<RegistryState> {
    const [[format, epoch, version, updatedAt]] = await this.sql.all<[number, string, number, number]>(
      'SELECT format, epoch, version, updated_at FROM registry',
    );
    return { format, epoch, version, updatedAt };
  }

  /** Each served zone, and whether a zone file was loaded for it. */
  async zones(): Promise<Map<string, boolean>> {
    const zones = new Map<string, boolean>();
    for await (const rows of this.documents(Prefix.Zone)) {
      for (const [id, json] of rows) zones.set(nameIn(id), parseDocument<ZoneRecord>(json).delegations);
    }
    return zones;
  }

  /** By zone. Format 1 has none. */
  async written(): Promise<Map<string, WrittenRecord>> {
    const written = new Map<string, WrittenRecord>();
    for await (const rows of this.documents(Prefix.Written))
      for (const [id, json] of rows) written.set(nameIn(id), parseDocument(json));
    return written;
  }

  /** The stored JSON of those that exist. */
  async getJson(ids: readonly string[]): Promise<Map<string, string>> {
    const found = new Map<string, string>();
    for (const chunk of inChunks(ids)) {
      const [list, parameters] = inList(chunk);
      const rows = await this.sql.all<[string, string]>(
        `SELECT id, document FROM entities WHERE id IN ${list}`,
        parameters,
      );
      for (const [id, json] of rows) found.set(id, json);
    }
    return found;
  }

  /** The documents that exist, in the order of `ids`. */
  async get<T extends Document>(ids: readonly string[]): Promise<Map<string, T>> {
    const found = await this.getJson(ids);
    const documents = new Map<string, T>();
    for (const id of ids) {
      const json = found.get(id);
      if (json !== undefined) documents.set(id, parseDocument<T>(json));
    }
    return documents;
  }

  /** Key entries that begin with `prefix` and sort behind `after`. */
  async entries(prefix: string, after: string, limit: number): Promise<string[]> {
    const sql = 'SELECT entry FROM entity_keys WHERE entry > ? AND entry < ? ORDER BY entry LIMIT ?';
    return (await this.sql.all<[string]>(sql, [after, endOf(prefix), limit])).map(([entry]) => entry);
  }

  /** Ids that begin with `prefix` and sort behind `after`. */
  async ids(prefix: string, after: string, limit: number): Promise<string[]> {
    const sql = 'SELECT id FROM entities WHERE id >= ? AND id <> ? AND id < ? ORDER BY id LIMIT ?';
    const rows = await this.sql.all<[string]>(sql, [
      after,
      after === prefix ? '' : after,
      endOf(prefix),
      limit,
    ]);
    return rows.map(([id]) => id);
  }

  /** The log from the change numbered `first` on. */
  changes(format: number, first: number, limit = PAGE, withDocuments = false): Promise<ChangeRow[]> {
    // Subqueries, since the plan of a join may read every entity.
    return this.sql.all(
      `SELECT version, ${format > 1 ? 'history' : "''"}, entity,
         (SELECT stated FROM entities WHERE id = entity), (SELECT delegated FROM entities WHERE id = entity),
         ${withDocuments ? '(SELECT document FROM entities WHERE id = entity)' : 'NULL'}
       FROM changes WHERE version >= ? ORDER BY version LIMIT ?`,
      [first, limit],
    );
  }

  indexRows(prefix: Prefix): AsyncGenerator<IndexRow[]> {
    return this.pages('stated, delegated', prefix);
  }

  /** All of them, with no prefix. */
  documents(prefix: Prefix | ''): AsyncGenerator<[id: string, json: string][]> {
    return this.pages('document', prefix);
  }

  private pages<Row extends [string, ...Value[]]>(columns: string, prefix: string): AsyncGenerator<Row[]> {
    return pagesOf(
      this.sql,
      `SELECT id, ${columns} FROM entities WHERE id > ? AND id < ? ORDER BY id`,
      prefix,
    );
  }
}
