import { parentOf } from '../core/names/name.js';
import { toText } from '../core/status/status.js';
import { isDelegated, statedOf, type DomainRecord } from '../protocol/dreg/domain-record.js';
import { ChangeLog } from './change-log.js';
import { inChunks, inList, upsert, type Sql, type Value } from '../db/database.js';
import { hasPrefix, nameIn, Prefix, type Document } from './documents.js';
import { keysOf } from './keys.js';
import { parseDocument } from './reader.js';
import { noteWritten } from './written.js';

export interface Edit {
  id: string;
  /** The stored JSON, if the entity exists. */
  before: string | undefined;
  /** Undefined removes it. */
  after: Document | undefined;
}

export interface WriterOptions {
  /** Whether the edits are live changes, which no import of older files may undo. */
  live?: boolean;
  /** Where new keys go. A bulk load sorts them first. */
  keyTable?: string;
}

/** Live changes note a zone's time no more often than this. */
const WRITTEN_STEP_MS = 250;

/** Changes entities, their keys and the change log together. It lives inside one write transaction. */
export class StoreWriter {
  changed = 0;
  private readonly log = new ChangeLog();
  private readonly liveZones = new Set<string>();

  constructor(
    private readonly sql: Sql,
    private readonly options: WriterOptions = {},
  ) {}

  /** No id may stand twice in `edits`. */
  async apply(edits: readonly Edit[]): Promise<void> {
    const rows: Value[][] = [];
    const oldIds: string[] = [];
    const oldKeys: string[] = [];
    const newKeys: string[] = [];
    let last: { after?: Document; json?: string; columns?: Value[] } = {};
    for (const { id, before, after } of edits) {
      // Many sales share one document.
      if (after !== last.after) last = { after, json: after && JSON.stringify(after) };
      const { json } = last;
      if (json === before) continue;
      let keys = keysOf(id, after);
      if (before !== undefined) {
        oldIds.push(id);
        const fresh = new Set(keys);
        for (const key of keysOf(id, parseDocument(before))) if (!fresh.delete(key)) oldKeys.push(key);
        keys = [...fresh];
      }
      for (const key of keys) newKeys.push(key);
      if (json !== undefined) {
        last.columns ??= indexColumns(id, after);
        rows.push([id, ...last.columns, json]);
      }
      this.changed++;
      this.log.add(id);
    }
    await this.delete('entities', 'id', oldIds);
    await this.delete('entity_keys', 'entry', oldKeys);
    await this.sql.insert('entities', rows);
    if (!this.options.keyTable) newKeys.sort();
    await this.sql.insert(
      this.options.keyTable ?? 'entity_keys',
      newKeys.map((key) => [key]),
    );
    if (this.options.live) await this.touch(edits);
  }

  /** Publishes the changes. Call it last. */
  async finish(): Promise<void> {
    const now = Date.now();
    await noteWritten(this.sql, [...this.liveZones], (_, before) =>
      before && now - before.writtenAt >= WRITTEN_STEP_MS ? { ...before, writtenAt: now } : undefined,
    );
    if (this.changed > 0) await this.log.write(this.sql);
  }

  /** Also where nothing changed: a repeated sale is still newer than the files. */
  private async touch(edits: readonly Edit[]): Promise<void> {
    const now = Date.now();
    for (const { id } of edits) if (hasPrefix(id, Prefix.Domain)) this.liveZones.add(parentOf(nameIn(id)));
    const later = 'CASE WHEN excluded.at > touched.at THEN excluded.at ELSE touched.at END';
    await upsert(
      this.sql,
      'touched',
      edits.map(({ id }) => [id, now, 1]),
      `live = 1, at = ${later}`,
    );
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
