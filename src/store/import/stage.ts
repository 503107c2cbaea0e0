// Facts are staged as they stream in, then sorted by the database, so that memory stays flat and every table is
// written in the order of its key. None of this needs the writers' lock.

import { DataError } from '../../core/errors.js';
import { parentOf, toAscii } from '../../core/names/name.js';
import { copyOf, quote } from '../../core/text.js';
import type { SourceRecord } from '../../formats/record.js';
import type { DataFiles } from '../../formats/data-files.js';
import type { Value } from '../../db/database.js';
import { idOf, Prefix } from '../documents.js';
import type { Fact } from './merge.js';
import type { Scratch } from './scratch.js';

/** The kinds of file that can name a domain. A table, unlike a list, has a column of statuses. */
export type Kind = 'zone files' | 'lists' | 'tables' | 'serializations';

/** How many domains of a zone each kind of file named. */
export type KindCounts = Partial<Record<Kind, number>>;

export interface Staged {
  zoneCounts: ReadonlyMap<string, KindCounts>;
  /** The modification time of the newest file that has one of an entity's facts. */
  newestOf(facts: string): number;
}

const MAX_ID = 400;
/** Many domains share a name server. So many of the latest are remembered, and not staged again. */
const REMEMBERED_HOSTS = 50_000;

/** Fills the temporary table `incoming` with all the facts about each entity. */
export async function stageFiles(scratch: Scratch, sources: DataFiles): Promise<Staged> {
  const stage = new Stage();
  const { session } = scratch;
  await scratch.create('facts', 'id', ['fact TEXT'], { keyed: false });
  await scratch.create('incoming', 'id', ['facts TEXT']);
  for await (const { path, records } of sources.read()) {
    const { reserved, modifiedAt = 0 } = sources.reports.get(path) ?? {};
    await session.insert(
      'facts',
      stage.rowsOf(records, reserved ? sources.listNameOf(path) : '', modifiedAt),
    );
  }
  await session.run(
    `INSERT INTO incoming SELECT id, string_agg(fact, ',') FROM facts GROUP BY id ORDER BY id`,
  );
  await scratch.drop(['facts']);
  // A delegated name needs no reservation for its glue or its DS, and one would outlast the delegation.
  await session.run(
    `DELETE FROM incoming WHERE id > ? AND facts NOT LIKE '%"list"%' AND EXISTS (SELECT 1 FROM incoming AS domains
      WHERE domains.id = ? || substr(incoming.id, 3) AND domains.facts LIKE '%"servers"%')`,
    [Prefix.Reserved, Prefix.Domain],
  );
  await session.run('ANALYZE incoming');
  return stage;
}

/** Each fact is staged with its number in the order of the files. */
function parseNumbered(staged: string): [number, Fact][] {
  return JSON.parse(`[${staged}]`) as [number, Fact][];
}

/** Sorts them here, since an ordered aggregate would cost SQLite a table for each entity. */
export function parseFacts(staged: string): Fact[] {
  return parseNumbered(staged)
    .sort(([a], [b]) => a - b)
    .map(([, fact]) => fact);
}

class Stage implements Staged {
  readonly zoneCounts = new Map<string, KindCounts>();
  private readonly hosts = new Set<string>();
  private staged = 0;
  /** The number of the first fact from each file. */
  private readonly files: { first: number; modifiedAt: number }[] = [];

  newestOf(facts: string): number {
    const times = parseNumbered(facts).map(
      ([number]) => this.files.findLast(({ first }) => first <= number)?.modifiedAt ?? 0,
    );
    return times.reduce((a, b) => Math.max(a, b));
  }

  rowsOf(records: readonly SourceRecord[], list: string, modifiedAt: number): Value[][] {
    if (modifiedAt !== this.files.at(-1)?.modifiedAt) this.files.push({ first: this.staged, modifiedAt });
    const facts: [id: string, fact: Fact][] = [];
    let delegation = { name: '', servers: [] as string[] };
    for (const record of records) {
      if (record.type === 'delegation') {
        if (record.name !== delegation.name) {
          delegation = { name: record.name, servers: [] };
          facts.push([Prefix.Domain + record.name, { servers: delegation.servers }]);
          this.count(record.name, 'zone files');
        }
        if (!record.server) continue;
        delegation.servers.push(record.server);
        if (this.isNewHost(record.server)) facts.push([Prefix.Host + record.server, {}]);
      } else if (record.type === 'address') {
        facts.push([Prefix.Host + record.name, { address: record.address }]);
      } else if (record.type === 'listing') {
        const { name, stated, created, expires, hasStatusColumn } = record;
        facts.push([
          Prefix.Domain + name,
          { stated: hasStatusColumn ? stated : undefined, created, expires },
        ]);
        this.count(name, hasStatusColumn ? 'tables' : 'lists');
      } else if (record.type === 'reserved') {
        facts.push([Prefix.Reserved + record.name, record.inUse ? { inUse: true } : { list }]);
      } else if (record.type === 'entity') {
        const id = record.name ? Prefix.Domain + record.name : idOf(record.entity);
        if (id.length > MAX_ID)
          throw new DataError(`line ${record.line}: the entity name ${quote(id)} is too long`);
        facts.push([id, { entity: record.entity }]);
        if (record.name && record.entity.kind === 'domain') this.count(record.name, 'serializations');
      }
    }
    return facts.map(([id, fact]) => [id, `[${this.staged++},${JSON.stringify(fact)}]`]);
  }

  private count(name: string, kind: Kind): void {
    const zone = parentOf(name);
    let counts = this.zoneCounts.get(zone);
    if (!counts) {
      counts = {};
      this.zoneCounts.set(copyOf(zone), counts);
    }
    counts[kind] = (counts[kind] ?? 0) + 1;
  }

  private isNewHost(name: string): boolean {
    if (this.hosts.has(name)) return false;
    if (this.hosts.size === REMEMBERED_HOSTS) this.hosts.clear();
    this.hosts.add(copyOf(name));
    return toAscii(name) === name;
  }
}
