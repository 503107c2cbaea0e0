// Compares the staged facts with the store, outside the lock. Only the entities that differ are looked at again under it.

import { isDeepStrictEqual } from 'node:util';
import type { Session, Sql } from '../../db/database.js';
import { hasPrefix, isUnreviewed, Prefix, type Document, type ReservedRecord } from '../documents.js';
import type { ImportPolicy, Row } from './policy.js';
import { listsOf } from './merge.js';
import { pagesOf, parseDocument } from '../reader.js';
import type { Target } from './scope.js';
import type { Scratch } from './scratch.js';
import type { Edit } from '../writer.js';

/** Small enough that a page is garbage before the collector has to move it. */
const PAGE = 256;

type Columns = [string, Row['staged'], Row['stored'], Row['at'], Row['live']];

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
    FROM ${table} AS own WHERE own.id > ? AND own.id < ? AND ${condition} ORDER BY own.id`;
  for await (const rows of pagesOf<Columns>(sql, query, prefix, PAGE))
    yield rows.map(([id, staged, stored, at, live]) => ({ id, staged, stored, at, live }));
}

export function toEdit(policy: ImportPolicy, row: Row): Edit {
  return { id: row.id, before: row.stored ?? undefined, after: policy.decide(row) };
}

/** Documents that differ only in the order of their keys are the same. */
export function differs({ before, after }: Edit): boolean {
  const json = after && JSON.stringify(after);
  if (json === before) return false;
  if (json === undefined || json.length !== before?.length) return true;
  return !isDeepStrictEqual(JSON.parse(json), JSON.parse(before));
}

/** Fills the temporary table `planned` with the ids that the import would change, and counts what it would release. */
export class Plan {
  /** Names that stay as they are, against the files, because what the store has is newer. */
  newer = 0;

  constructor(
    private readonly session: Session,
    private readonly policy: ImportPolicy,
  ) {}

  async make(scratch: Scratch): Promise<void> {
    const { session } = this;
    const { zones, lists } = this.policy.scope;
    const isReplaced = ({ mode }: Target): boolean => mode === 'replace';
    await scratch.create('planned', 'id', ['leaving INTEGER']);
    for await (const rows of rowsOf(session, 'incoming')) await this.note(rows);
    const unnamed = 'NOT EXISTS (SELECT 1 FROM incoming WHERE incoming.id = own.id)';
    const prefixes = [...zones.values()].some(isReplaced) ? [Prefix.Domain, Prefix.Host] : [];
    if ([...zones.values(), ...lists.values()].some(isReplaced)) prefixes.push(Prefix.Reserved);
    for (const prefix of prefixes)
      for await (const rows of rowsOf(session, 'entities', prefix, unnamed)) await this.note(rows);
    await session.run('ANALYZE planned');
  }

  private async note(rows: readonly Row[]): Promise<void> {
    const planned = rows.flatMap((row): [string, number][] => {
      const { id, staged, stored, at } = row;
      if (stored === null && at === null) return [[id, 0]];
      const edit = toEdit(this.policy, row);
      if (this.policy.isNewer(row)) {
        const after = this.policy.decide({ ...row, at: null, live: null });
        if (differs({ id, before: edit.after && JSON.stringify(edit.after), after })) this.newer++;
      }
      if (stored !== null && !isUnreviewed(stored)) this.count(id, stored, edit.after);
      return differs(edit) ? [[id, Number(staged === null)]] : [];
    });
    await this.session.insert('planned', planned);
  }

  private count(id: string, stored: string, after: Document | undefined): void {
    if (hasPrefix(id, Prefix.Domain)) countName(this.policy.targetOf(id), !after);
    if (!hasPrefix(id, Prefix.Reserved)) return;
    const earlier = parseDocument<ReservedRecord>(stored);
    const later = after as ReservedRecord | undefined;
    if (earlier.inUse) countName(this.policy.targetOf(id), !later);
    for (const list of listsOf(earlier))
      countName(this.policy.scope.lists.get(list), !listsOf(later).includes(list));
  }
}

function countName(target: Target | undefined, isLost: boolean): void {
  if (!target) return;
  target.loss.before++;
  if (isLost) target.loss.lost++;
}
