import type { Sql } from '../../db/database.js';
import type { Document } from '../documents.js';
import { parseDocument, StoreReader } from '../reader.js';
import { StoreWriter } from '../writer.js';

/**
 * Some documents of one write transaction: read together, changed in memory, and written together as live changes.
 * Both go in the order of the ids, so that each page of the database is visited once.
 */
export class Draft {
  private readonly edited = new Map<string, { document: Document | undefined; json: string | undefined }>();

  private constructor(
    private readonly sql: Sql,
    private readonly stored: ReadonlyMap<string, string>,
  ) {}

  /** Only these ids may be asked for afterwards. */
  static async read(sql: Sql, ids: Iterable<string>): Promise<Draft> {
    return new Draft(sql, await new StoreReader(sql).getJson([...ids].sort()));
  }

  has(id: string): boolean {
    return this.jsonOf(id) !== undefined;
  }

  get<T extends Document>(id: string): T | undefined {
    const json = this.jsonOf(id);
    return json === undefined ? undefined : parseDocument<T>(json);
  }

  /** Undefined removes it. Returns whether that is a change. Even if not, no import of older files will undo it. */
  put(id: string, document: Document | undefined): boolean {
    const json = document && JSON.stringify(document);
    const changed = json !== this.jsonOf(id);
    this.edited.set(id, { document, json });
    return changed;
  }

  /** Call it last. */
  async write(): Promise<void> {
    if (this.edited.size === 0) return;
    const writer = new StoreWriter(this.sql, { live: true });
    await writer.apply(
      [...this.edited.keys()]
        .sort()
        .map((id) => ({ id, before: this.stored.get(id), after: this.edited.get(id)?.document })),
    );
    await writer.finish();
  }

  private jsonOf(id: string): string | undefined {
    const edit = this.edited.get(id);
    return edit ? edit.json : this.stored.get(id);
  }
}
