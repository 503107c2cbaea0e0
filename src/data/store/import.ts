// An import reads, stages and plans outside the lock. It then writes new names first, zones next, and releases last,
// so that the registry is safe to serve wherever a live change gets in between.

import { basename } from 'node:path';
import { formatCount } from '../../core/text.js';
import { readWhenQuiet } from '../files/input/quiet.js';
import type { SourceListener } from '../files/record.js';
import type { FileReport } from '../files/report.js';
import { Sources, type SourceOptions } from '../files/sources.js';
import { upsert, type Database, type Session } from './database.js';
import { hasPrefix, Prefix, type WrittenRecord } from './documents.js';
import { guardLosses, MIN_NEW_ZONE } from './import-guards.js';
import { differs, Plan, rowsOf, toEdit } from './import-plan.js';
import { ImportPolicy, type Row, type Scope } from './import-policy.js';
import { stageFiles, type Census } from './import-stage.js';
import { StoreReader } from './reader.js';
import { Scratch } from './scratch.js';
import { writeInTurns } from './turns.js';
import { StoreWriter, type Edit } from './writer.js';
import { noteWritten } from './written.js';

export interface ImportOptions extends SourceOptions {
  /** Whether the zones and the reserved lists that the files speak of are to hold nothing else afterwards. */
  replace: boolean;
  /** The share of a zone or a list that replacing it may release. Undefined lets it release all, also from older files. */
  maxLoss?: number;
  /** When the files were current. By default, their oldest modification time. */
  asOf?: number;
  /** Whether a file that is refused still takes the names that can be found in it. Otherwise it stops the import. */
  salvage?: boolean;
}

export interface ImportSummary {
  domains: number;
  /** Records of any kind. Of these, `added` and `removed` are domains. */
  changed: number;
  added: number;
  removed: number;
  /** Names left as they are, because the store's word on them is newer than the files. */
  newer: number;
  skipped: number;
  zones: string[];
  /** Why some of the import was held back, and what to do. Empty if it was taken whole. */
  objections: string[];
  /** Names that the files lack, and that the objections keep taken. */
  heldNames: number;
}

/** Takes the place of the writer in a dry run. */
export type Preview = (edits: readonly Edit[]) => Promise<void>;

/** A merge of up to this many domains is remembered name by name, and a larger one for its whole zone. */
const MAX_DELTA = 100_000;

export function importFiles(
  database: Database,
  options: ImportOptions,
  listener: SourceListener,
  preview?: Preview,
): Promise<ImportSummary> {
  return readWhenQuiet([...options.files, ...options.reserved], listener, () =>
    database.session(async (session) => {
      const scratch = new Scratch(session, database.ddl);
      try {
        return await new Import(scratch, options, listener).run(preview);
      } finally {
        // A connection that is broken has lost them already.
        await scratch.drop().catch(() => undefined);
      }
    }),
  );
}

class Import {
  private readonly session: Session;
  private readonly reader: StoreReader;
  private readonly summary: ImportSummary = {
    domains: 0,
    changed: 0,
    added: 0,
    removed: 0,
    newer: 0,
    skipped: 0,
    zones: [],
    objections: [],
    heldNames: 0,
  };

  constructor(
    private readonly scratch: Scratch,
    private readonly options: ImportOptions,
    private readonly listener: SourceListener,
  ) {
    this.session = scratch.session;
    this.reader = new StoreReader(scratch.session);
  }

  async run(preview: Preview | undefined): Promise<ImportSummary> {
    const { session, options, summary, reader, scratch } = this;
    const known = await reader.zones();
    const zones = [...known.keys()];
    const fallbackZones = options.salvage && known.size > 0 ? zones : undefined;
    const sources = new Sources(options, this.listener, { zones, fallbackZones });
    const census = await stageFiles(scratch, sources);
    const scope = await this.scopeOf(sources, known, census);
    const policy = new ImportPolicy(scope);
    const files = this.describeFiles(sources, scope);
    summary.domains = await this.countDomains('%');
    summary.skipped = sources.skipped;
    summary.zones = [...scope.zones.keys()].sort();
    if (known.size === 0 && !preview) return this.fill(policy, files);

    // A dry run on format 1 goes by what the migration would remember.
    if ((await reader.state()).format < 2) {
      await scratch.create('touched', 'id', ['at BIGINT', 'live INTEGER']);
      await session.run('INSERT INTO touched SELECT DISTINCT entity, updated_at, 0 FROM changes, registry');
    }
    const plan = new Plan(session, policy);
    await plan.make(scratch);
    summary.newer = plan.newer;
    await this.guard(scope, plan, files);
    const steps = this.steps(policy, 'planned', preview ? undefined : files);
    if (!preview) summary.changed = await writeInTurns(session, steps);
    else {
      for await (const edits of steps) {
        summary.changed += edits.length;
        await preview(edits);
      }
    }
    return summary;
  }

  /** With no zone there is no sale to wait for, so the first import takes the lock once, and sorts all its keys. */
  private async fill(policy: ImportPolicy, files: Map<string, WrittenRecord>): Promise<ImportSummary> {
    await this.scratch.create('new_keys', 'entry', [], { keyed: false });
    return this.session.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql, { keyTable: 'new_keys' });
      for await (const edits of this.steps(policy, 'incoming', files)) await writer.apply(edits);
      await sql.run('INSERT INTO entity_keys SELECT entry FROM new_keys ORDER BY entry');
      await writer.finish();
      return { ...this.summary, changed: writer.changed };
    });
  }

  private async scopeOf(
    sources: Sources,
    known: ReadonlyMap<string, boolean>,
    census: Census,
  ): Promise<Scope> {
    const { options, summary, session } = this;
    const { rules } = sources;
    const reports = [...sources.reports.values()];
    const suspects = [...rules.inferred.keys()].map((zone) => Prefix.Domain + zone);
    const registered = new Set((await this.reader.get(suspects)).keys());
    for (const id of suspects)
      if ((await session.all('SELECT 1 FROM incoming WHERE id = ?', [id])).length > 0) registered.add(id);
    rules.checkInferred((zone) => registered.has(Prefix.Domain + zone));

    summary.objections.push(...new Set(reports.flatMap(({ fault }) => fault ?? [])));
    const isWhole = summary.objections.length === 0;
    const zones = new Map<string, boolean>();
    for (const [zone, loaded] of rules.zones) {
      if (known.has(zone) || (isWhole && (await this.mayOpen(zone, rules.inferred.get(zone), known.size))))
        zones.set(zone, (loaded && isWhole) || known.get(zone) === true);
      else
        await session.run('DELETE FROM incoming WHERE id LIKE ? AND id NOT LIKE ?', [
          `d:%.${zone}`,
          `d:%.%.${zone}`,
        ]);
    }
    const replaces = options.replace && isWhole;
    return {
      zones,
      census,
      forced: options.maxLoss === undefined,
      zoneFiles: new Set([...zones.keys()].filter((zone) => rules.zones.get(zone))),
      replaced: new Set(replaces ? [...rules.touched].filter((zone) => zones.has(zone)) : []),
      replacedLists: new Set(replaces ? options.reserved.map((path) => basename(path)) : []),
      held: new Set(isWhole ? [] : zones.keys()),
      asOf: this.timeOf(reports.filter(({ reserved }) => !reserved)),
      listsAsOf: this.timeOf(
        options.reserved.length > 0 ? reports.filter(({ reserved }) => reserved) : reports,
      ),
    };
  }

  /** `list` is the file whose names alone suggest the zone. */
  private async mayOpen(zone: string, list: string | undefined, servedZones: number): Promise<boolean> {
    if (list === undefined || servedZones === 0) return true;
    const count = await this.countDomains(`%.${zone}`);
    const names = `${list}: its ${formatCount(count)} ${count === 1 ? 'name is' : 'names are'} under ${zone}`;
    if (count >= MIN_NEW_ZONE)
      this.listener.onWarning(`${names}, which becomes a new zone: all else in it is available`);
    else
      this.summary.objections.push(
        `${names}, which is not a served zone, and left out (to serve it, give --zone ${zone})`,
      );
    return count >= MIN_NEW_ZONE;
  }

  private async countDomains(pattern: string): Promise<number> {
    const query = 'SELECT count(*) FROM incoming WHERE id LIKE ?';
    return (await this.session.all<[number]>(query, [Prefix.Domain + pattern]))[0][0];
  }

  /** A time in the future says nothing, and counts as 1970. */
  private timeOf(reports: readonly FileReport[]): number {
    return Math.floor(
      this.options.asOf ?? Math.min(Date.now(), ...reports.map(({ modifiedAt = 0 }) => modifiedAt)),
    );
  }

  private describeFiles({ reports }: Sources, { zones, census }: Scope): Map<string, WrittenRecord> {
    const files = new Map<string, WrittenRecord>();
    for (const zone of zones.keys()) {
      const own = [...reports.values()].filter((report) => Object.hasOwn(report.zones, zone));
      if (own.length === 0) continue;
      const asOf = this.timeOf(own);
      const serial = own.map((report) => report.zones[zone].serial).find((found) => found !== undefined);
      files.set(zone, { writtenAt: asOf, asOf, serial, counts: census.get(zone) });
    }
    return files;
  }

  private async guard(
    scope: Scope,
    { losses }: Plan,
    files: ReadonlyMap<string, WrittenRecord>,
  ): Promise<void> {
    const { summary } = this;
    if (this.options.maxLoss === undefined) return;
    const objections = guardLosses(scope, losses, await this.reader.written(), files, this.options.maxLoss);
    for (const zone of scope.held) summary.heldNames += losses.zones.get(zone)?.lost ?? 0;
    for (const [list, { lost }] of losses.lists)
      if (!scope.replacedLists.has(list)) summary.heldNames += lost;
    if (objections.length === 0) return;
    const outcome = `new names are taken, and ${formatCount(summary.heldNames)} that are missing stay so`;
    summary.objections.push(
      `${objections.slice(0, 3).join('; ')}; ${outcome} (if the loss is meant, give --force)`,
    );
  }

  /** Each entity is decided again as it is written, so a live change since the plan counts. A dry run has no `files`. */
  private async *steps(
    policy: ImportPolicy,
    table: 'incoming' | 'planned',
    files?: ReadonlyMap<string, WrittenRecord>,
  ): AsyncGenerator<Edit[]> {
    const { session } = this;
    const { scope } = policy;
    const isDelta = table === 'planned' && !this.options.replace && this.summary.domains <= MAX_DELTA;
    if (files && isDelta) yield* this.remember(scope.asOf);
    for await (const rows of rowsOf(session, table, '', table === 'planned' ? 'leaving = 0' : 'TRUE'))
      yield this.edits(policy, rows);

    const known = await this.reader.zones();
    yield [...scope.zones].flatMap(([zone, loaded]): Edit[] => {
      const earlier = known.get(zone);
      const before = earlier === undefined ? undefined : JSON.stringify({ delegations: earlier });
      return earlier === loaded || earlier
        ? []
        : [{ id: Prefix.Zone + zone, before, after: { delegations: loaded } }];
    });
    if (table === 'planned')
      for await (const rows of rowsOf(session, table, '', 'leaving = 1')) yield this.edits(policy, rows);
    if (!files) return;
    await noteWritten(session, [...scope.zones.keys()], (zone, before) => {
      const now = scope.held.has(zone) ? undefined : files.get(zone);
      if (!now) return before ? undefined : { writtenAt: Date.now() };
      const writtenAt = Math.max(now.writtenAt, before?.writtenAt ?? 0);
      if (!before || scope.replaced.has(zone)) return { ...now, writtenAt };
      return {
        ...before,
        writtenAt,
        asOf: isDelta ? before.asOf : Math.max(now.writtenAt, before.asOf ?? 0),
      };
    });
  }

  /** So that the whole export of an earlier hour does not release the names of a delta. */
  private async *remember(asOf: number): AsyncGenerator<Edit[]> {
    const update = 'at = excluded.at, live = 0 WHERE excluded.at > touched.at';
    for await (const rows of rowsOf(this.session, 'incoming', Prefix.Domain)) {
      await upsert(
        this.session,
        'touched',
        rows.map(([id]) => [id, asOf, 0]),
        update,
      );
      yield [];
    }
  }

  private edits(policy: ImportPolicy, rows: readonly Row[]): Edit[] {
    const edits = rows
      .map((row) => toEdit(policy, row))
      .filter((edit) => (edit.before === undefined ? edit.after : differs(edit)));
    for (const { id, before, after } of edits) {
      if (hasPrefix(id, Prefix.Domain) && before === undefined) this.summary.added++;
      if (hasPrefix(id, Prefix.Domain) && !after) this.summary.removed++;
    }
    return edits;
  }
}
