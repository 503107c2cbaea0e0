// Compares the staged facts with the store, outside the lock. Only the entities that differ are looked at again under it.

import { isDeepStrictEqual } from 'node:util';
import type { Session, Sql } from '../../db/database.js';
import { endOf, hasPrefix, isUnreviewed, Prefix, type Document, type ReservedRecord } from '../documents.js';
import type { ImportPolicy, Row } from './policy.js';
import { listsOf } from './merge.js';
import { parseDocument } from '../reader.js';
import type { Scratch } from './scratch.js';
import type { Edit } from '../writer.js';

/** Small enough that a page is garbage before the collector has to move it. */
const PAGE = 256;

export interface LossCounts {
  before: number;
  lost: number;
}

export interface Losses {
  zones: Map<string, LossCounts>;
  /** By the file name of the list. */
  lists: Map<string, LossCounts>;
}

const COLUMNS = {
  incoming: 'own.facts, (SELECT document FROM entities WHERE entities.id = own.id)',
  entities: 'NULL, own.document',
  planned: `(SELECT facts FROM incoming WHERE incoming.id = own.id), (SELECT document FROM entities WHERE entities.id = own.id)`,
};

/** The rows of a table, each with what the others have for its id. Each page is read when it is asked for. */
export async function* rowsOf(
  sql: Sql,
  table: keyof typeof COLUMNS,
  prefix = '',
  condition = 'TRUE',
): AsyncGenerator<Row[]> {
  const query = `SELECT own.id, ${COLUMNS[table]},
      (SELECT at FROM touched WHERE touched.id = own.id), (SELECT live FROM touched WHERE touched.id = own.id)
    FROM ${table} AS own WHERE own.id > ? AND own.id < ? AND ${condition} ORDER BY own.id LIMIT ${PAGE}`;
  for (let after = prefix; ;) {
    const rows = await sql.all<Row>(query, [after, endOf(prefix)]);
    if (rows.length > 0) yield rows;
    if (rows.length < PAGE) return;
    after = rows[PAGE - 1][0];
  }
}

export function toEdit(policy: ImportPolicy, row: Row): Edit {
  return { id: row[0], before: row[2] ?? undefined, after: policy.decide(row) };
}

/** The order of keys says nothing. */
export function differs({ before, after }: Edit): boolean {
  const json = after && JSON.stringify(after);
  if (json === before) return false;
  if (json === undefined || json.length !== before?.length) return true;
  return !isDeepStrictEqual(JSON.parse(json), JSON.parse(before));
}

/** Fills the temporary table `planned` with the ids that the import would change, and counts what it would release. */
export class Plan {
  readonly losses: Losses = { zones: new Map(), lists: new Map() };
  /** Names that stay as they are, against the files, because the store's word is newer. */
  newer = 0;

  constructor(
    private readonly session: Session,
    private readonly policy: ImportPolicy,
  ) {}

  async make(scratch: Scratch): Promise<void> {
    const { session } = this;
    const { replaced, replacedLists } = this.policy.scope;
    await scratch.create('planned', 'id', ['leaving INTEGER']);
    for await (const rows of rowsOf(session, 'incoming')) await this.note(rows);
    const unnamed = 'NOT EXISTS (SELECT 1 FROM incoming WHERE incoming.id = own.id)';
    const prefixes = replaced.size > 0 ? [Prefix.Domain, Prefix.Host] : [];
    if (replaced.size + replacedLists.size > 0) prefixes.push(Prefix.Reserved);
    for (const prefix of prefixes)
      for await (const rows of rowsOf(session, 'entities', prefix, unnamed)) await this.note(rows);
    await session.run('ANALYZE planned');
  }

  private async note(rows: readonly Row[]): Promise<void> {
    const planned = rows.flatMap((row): [string, number][] => {
      const [id, facts, stored, at] = row;
      if (stored === null && at === null) return [[id, 0]];
      const edit = toEdit(this.policy, row);
      if (this.policy.isNewer(row)) {
        const after = this.policy.decide([id, facts, stored, null, null]);
        if (differs({ id, before: edit.after && JSON.stringify(edit.after), after })) this.newer++;
      }
      if (stored !== null && !isUnreviewed(stored)) this.count(id, stored, edit.after);
      return differs(edit) ? [[id, Number(facts === null)]] : [];
    });
    await this.session.insert('planned', planned);
  }

  private count(id: string, stored: string, after: Document | undefined): void {
    const add = (byName: Map<string, LossCounts>, name: string, isLost: boolean): void => {
      const counts = byName.get(name) ?? { before: 0, lost: 0 };
      byName.set(name, counts);
      counts.before++;
      if (isLost) counts.lost++;
    };
    if (hasPrefix(id, Prefix.Domain)) add(this.losses.zones, this.policy.zoneOf(id), !after);
    if (!hasPrefix(id, Prefix.Reserved)) return;
    const earlier = parseDocument<ReservedRecord>(stored);
    const later = after as ReservedRecord | undefined;
    if (earlier.inUse) add(this.losses.zones, this.policy.zoneOf(id), !later);
    for (const list of listsOf(earlier)) add(this.losses.lists, list, !listsOf(later).includes(list));
  }
}
