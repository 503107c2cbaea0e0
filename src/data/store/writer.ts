import { isDelegated, statedOf, type DomainRecord } from '../../protocol/dreg/domain-record.js';
import { toText } from '../../core/status/status.js';
import { inChunks, inList, type Sql, type Value } from './database.js';
import { hasPrefix, Prefix, type Document } from './documents.js';
import { keysOf } from './keys.js';
import { parseDocument } from './reader.js';

export interface Edit {
  id: string;
  /** The stored JSON, if the entity exists. */
  before: string | undefined;
  /** Undefined removes it. */
  after: Document | undefined;
}

/** How many changes the log keeps. A node that is further behind loads everything again. */
export const LOG_LENGTH = 100_000;
/** A commit with more changes than this leaves a gap in the log instead, which has the same effect. */
const MAX_LOGGED = 50_000;

/** Changes entities, their keys and the change log together. It lives inside one write transaction. */
export class StoreWriter {
  changed = 0;
  /** The ids that the index follows, or undefined once it has to be loaded again. */
  private logged: string[] | undefined = [];

  /** New keys go to `keyTable`, so that a bulk load can sort them first. */
  constructor(
    private readonly sql: Sql,
    private readonly keyTable = 'entity_keys',
  ) {}

  async apply(edits: readonly Edit[]): Promise<void> {
    const rows: Value[][] = [];
    const oldIds: string[] = [];
    const oldKeys: string[] = [];
    const newKeys: Value[][] = [];
    for (const { id, before, after } of edits) {
      const json = after && JSON.stringify(after);
      if (json === before) continue;
      let keys = keysOf(id, after);
      if (before !== undefined) {
        oldIds.push(id);
        const fresh = new Set(keys);
        for (const key of keysOf(id, parseDocument(before))) if (!fresh.delete(key)) oldKeys.push(key);
        keys = [...fresh];
      }
      for (const key of keys) newKeys.push([key]);
      if (json !== undefined) rows.push([id, ...indexColumns(id, after), json]);
      this.log(id);
    }
    await this.delete('entities', 'id', oldIds);
    await this.delete('entity_keys', 'entry', oldKeys);
    await this.sql.insert('entities', rows);
    await this.sql.insert(this.keyTable, newKeys);
  }

  /** Publishes the changes. Call it last. */
  async finish(): Promise<void> {
    if (this.changed === 0) return;
    const [[last, updatedAt]] = await this.sql.all<[number, number]>(
      'SELECT version, updated_at FROM registry',
    );
    const version = last + (this.logged?.length ?? 1);
    await this.sql.insert('changes', this.logged?.map((id, position) => [last + 1 + position, id]) ?? []);
    await this.sql.run('DELETE FROM changes WHERE version <= ?', [version - LOG_LENGTH]);
    // The time always moves on, since it is all that shows a commit that touched no name.
    await this.sql.run('UPDATE registry SET version = ?, updated_at = ?', [
      version,
      Math.max(Date.now(), updatedAt + 1),
    ]);
  }

  private log(id: string): void {
    this.changed++;
    if (hasPrefix(id, Prefix.Zone) || this.logged?.length === MAX_LOGGED) this.logged = undefined;
    else if (hasPrefix(id, Prefix.Domain) || hasPrefix(id, Prefix.Reserved)) this.logged?.push(id);
  }

  private async delete(table: string, column: string, values: readonly string[]): Promise<void> {
    for (const chunk of inChunks(values)) {
      const [list, parameters] = inList(chunk);
      await this.sql.run(`DELETE FROM ${table} WHERE ${column} IN ${list}`, parameters);
    }
  }
}

function indexColumns(id: string, document: Document | undefined): [stated: string, delegated: number] {
  if (!hasPrefix(id, Prefix.Domain)) return ['', 0];
  const record = document as DomainRecord;
  return [record.dreg || record.dchk ? toText(statedOf(record)) : '', Number(isDelegated(record))];
}
