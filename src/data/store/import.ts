// An import is one transaction. Facts are staged as they stream in, then sorted by the database, so that
// memory stays flat and every table is written in the order of its key.

import { DataError } from '../../core/errors.js';
import { toAscii, zoneOf } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import type { ResultOf } from '../../protocol/dreg/entities.js';
import { readWhenQuiet } from '../files/input/quiet.js';
import type { SourceListener, SourceRecord } from '../files/record.js';
import { Sources, type SourceOptions } from '../files/sources.js';
import { objectToLoss } from '../loss-guard.js';
import type { Database, Sql, Value } from './database.js';
import { endOf, hasPrefix, idOf, nameIn, Prefix, type ReservedRecord } from './documents.js';
import { merge, type Fact } from './merge.js';
import { parseDocument, StoreReader } from './reader.js';
import { StoreWriter, type Edit } from './writer.js';

export interface ImportOptions extends SourceOptions {
  /** Whether the zones that the files speak of are to hold nothing else afterwards. */
  replace: boolean;
  /** The share of a zone that replacing it may remove. Undefined lets it remove all. */
  maxLoss?: number;
}

export interface ImportSummary {
  domains: number;
  changed: number;
  removed: number;
  skipped: number;
  zones: string[];
}

/** Small enough that a page is garbage before the collector has to move it. */
const PAGE = 256;
const MAX_ID = 400;
/** Name servers recur endlessly. Remembering the latest saves staging each mention. */
const REMEMBERED_HOSTS = 50_000;

export function importFiles(
  database: Database,
  options: ImportOptions,
  listener: SourceListener,
): Promise<ImportSummary> {
  return readWhenQuiet([...options.files, ...options.reserved], listener, () =>
    database.transaction('write', (sql) => new Import(sql, database.ddl, options).run(listener)),
  );
}

class Import {
  private readonly reader: StoreReader;
  private readonly writer: StoreWriter;
  private readonly hosts = new Set<string>();
  private staged = 0;
  private domains = 0;
  private removed = 0;
  private zones = new Map<string, boolean>();
  /** For each zone, whether these files hold its zone file. */
  private zoneFiles: ReadonlyMap<string, boolean> = new Map();
  private replaced = new Set<string>();
  /** For each replaced zone, how many of its domains stay and how many go. */
  private readonly tallies = new Map<string, { kept: number; lost: number }>();

  constructor(
    private readonly sql: Sql,
    private readonly ddl: Database['ddl'],
    private readonly options: ImportOptions,
  ) {
    this.reader = new StoreReader(sql);
    this.writer = new StoreWriter(sql, { keyTable: 'new_keys' });
  }

  async run(listener: SourceListener): Promise<ImportSummary> {
    const { sql, options } = this;
    const { text, keyed } = this.ddl;
    const known = await this.reader.zones();
    const sources = new Sources(options, listener, { zones: [...known.keys()] });
    await sql.run(`CREATE TEMP TABLE facts (id ${text}, fact TEXT)`);
    await sql.run(`CREATE TEMP TABLE incoming (id ${text} PRIMARY KEY, facts TEXT) ${keyed}`);
    await sql.run(`CREATE TEMP TABLE new_keys (entry ${text})`);

    for await (const { records } of sources.read()) await sql.insert('facts', this.stage(records));
    await sql.run(`INSERT INTO incoming SELECT id, string_agg(fact, ',') FROM facts GROUP BY id ORDER BY id`);
    await sql.run('DROP TABLE facts');
    // A delegated name needs no reservation for its glue or its DS, and one would outlast the delegation.
    await sql.run(
      `DELETE FROM incoming WHERE id > ? AND facts NOT LIKE '%{}%' AND EXISTS (SELECT 1 FROM incoming AS domains
        WHERE domains.id = ? || substr(incoming.id, 3) AND domains.facts LIKE '%"servers"%')`,
      [Prefix.Reserved, Prefix.Domain],
    );
    await sql.run('ANALYZE incoming');

    this.zoneFiles = sources.rules.zones;
    if (options.replace) this.replaced = sources.rules.touched;
    await this.writeZones(known, sources.rules.zones);
    await this.writeEntities();
    if (options.replace) await this.removeTheRest();
    const suspects = await this.reader.get(
      [...sources.rules.inferred.keys()].map((zone) => Prefix.Domain + zone),
    );
    sources.rules.checkInferred((zone) => suspects.has(Prefix.Domain + zone));

    await sql.run('INSERT INTO entity_keys SELECT entry FROM new_keys ORDER BY entry');
    await sql.run('DROP TABLE incoming');
    await sql.run('DROP TABLE new_keys');
    await this.writer.finish();
    const { domains, removed } = this;
    return {
      domains,
      removed,
      changed: this.writer.changed,
      skipped: sources.skipped,
      zones: [...this.zones.keys()].sort(),
    };
  }

  private stage(records: readonly SourceRecord[]): Value[][] {
    const facts: [id: string, fact: Fact][] = [];
    let delegation = { name: '', servers: [] as string[] };
    for (const record of records) {
      if (record.type === 'delegation') {
        if (record.name !== delegation.name) {
          delegation = { name: record.name, servers: [] };
          facts.push([Prefix.Domain + record.name, { servers: delegation.servers }]);
        }
        if (!record.server) continue;
        delegation.servers.push(record.server);
        if (this.isNewHost(record.server)) facts.push([Prefix.Host + record.server, {}]);
      } else if (record.type === 'address') {
        facts.push([Prefix.Host + record.name, { address: record.address }]);
      } else if (record.type === 'listing') {
        facts.push([
          Prefix.Domain + record.name,
          { stated: record.stated, created: record.created, expires: record.expires },
        ]);
      } else if (record.type === 'reserved') {
        facts.push([Prefix.Reserved + record.name, record.inUse ? { inUse: true } : {}]);
      } else if (record.type === 'entity') {
        const id = record.name ? Prefix.Domain + record.name : idOf(record.entity);
        if (id.length > MAX_ID)
          throw new DataError(`line ${record.line}: the entity name ${quote(id)} is too long`);
        facts.push([id, { entity: record.entity }]);
      }
    }
    return facts.map(([id, fact]) => [id, `[${this.staged++},${JSON.stringify(fact)}]`]);
  }

  private isNewHost(name: string): boolean {
    if (this.hosts.has(name)) return false;
    if (this.hosts.size === REMEMBERED_HOSTS) this.hosts.clear();
    // A copy: a slice would keep the whole chunk of the file that it was cut from.
    this.hosts.add(Buffer.from(name).toString());
    return toAscii(name) === name;
  }

  private async writeZones(
    known: ReadonlyMap<string, boolean>,
    found: ReadonlyMap<string, boolean>,
  ): Promise<void> {
    const edits: Edit[] = [];
    for (const [zone, loaded] of found) {
      const earlier = known.get(zone);
      const delegations = loaded || (!this.replaced.has(zone) && earlier === true);
      const before = earlier === undefined ? undefined : JSON.stringify({ delegations: earlier });
      edits.push({ id: Prefix.Zone + zone, before, after: { delegations } });
      this.zones.set(zone, delegations);
    }
    await this.writer.apply(edits);
  }

  private async writeEntities(): Promise<void> {
    const query = `SELECT id, facts, (SELECT document FROM entities WHERE entities.id = incoming.id)
      FROM incoming WHERE id > ? ORDER BY id LIMIT ${PAGE}`;
    for (let after = ''; ;) {
      const rows = await this.sql.all<[string, string, string | null]>(query, [after]);
      if (rows.length === 0) return;
      await this.writer.apply(rows.map(([id, facts, stored]) => this.plan(id, facts, stored ?? undefined)));
      after = rows[rows.length - 1][0];
    }
  }

  private plan(id: string, facts: string, before: string | undefined): Edit {
    const isDomain = hasPrefix(id, Prefix.Domain);
    const tally = isDomain && before !== undefined ? this.tallyOf(id) : undefined;
    if (isDomain) this.domains++;
    if (tally) tally.kept++;
    const base = before === undefined || tally ? undefined : parseDocument(before);
    // Put in the order of the files here: an ordered aggregate costs SQLite a table for each group.
    const ordered = (JSON.parse(`[${facts}]`) as [number, Fact][])
      .sort(([a], [b]) => a - b)
      .map(([, fact]) => fact);
    return { id, before, after: merge(id, base, ordered, this.zones) };
  }

  /** Undefined unless the entity is in a zone that is being replaced. */
  private tallyOf(id: string): { kept: number; lost: number } | undefined {
    const zone = zoneOf(nameIn(id), this.zones);
    if (zone === undefined || !this.replaced.has(zone)) return undefined;
    if (!this.tallies.has(zone)) this.tallies.set(zone, { kept: 0, lost: 0 });
    return this.tallies.get(zone);
  }

  /** Removes the replaced zones' other domains, their glue, and the names no longer in use. Hosts with a handle are not just glue, and stay. */
  private async removeTheRest(): Promise<void> {
    const query = `SELECT id, document FROM entities WHERE id > ? AND id < ?
      AND NOT EXISTS (SELECT 1 FROM incoming WHERE incoming.id = entities.id) ORDER BY id LIMIT ${PAGE}`;
    for (const prefix of [Prefix.Domain, Prefix.Host, Prefix.Reserved]) {
      for (let after: string = prefix; ;) {
        const rows = await this.sql.all<[string, string]>(query, [after, endOf(prefix)]);
        if (rows.length === 0) break;
        const gone = rows.filter(([id, json]) => this.drop(id, json));
        await this.writer.apply(gone.map(([id, before]) => ({ id, before, after: undefined })));
        after = rows[rows.length - 1][0];
      }
    }
    const { maxLoss = 1 } = this.options;
    for (const [zone, { kept, lost }] of this.tallies) {
      const objection = objectToLoss(`names of ${zone}`, lost, kept + lost, maxLoss);
      if (objection)
        throw new DataError(`${objection}; nothing was changed (if the loss is meant, give --force)`);
    }
  }

  private drop(id: string, json: string): boolean {
    const tally = this.tallyOf(id);
    if (!tally) return false;
    if (hasPrefix(id, Prefix.Reserved))
      return (
        !!parseDocument<ReservedRecord>(json).inUse &&
        !!this.zoneFiles.get(zoneOf(nameIn(id), this.zones) ?? '')
      );
    if (hasPrefix(id, Prefix.Host)) return !parseDocument<ResultOf<'host'>>(json).hostHandle;
    tally.lost++;
    this.removed++;
    return true;
  }
}
