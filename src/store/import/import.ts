// An import reads, stages and plans outside the lock. It then writes new names first, zones next, and releases last,
// so that the registry is safe to serve wherever a live change gets in between.

import { dirname, resolve } from 'node:path';
import type { LoadObserver } from '../../core/log.js';
import { isFoundAt, listSources } from '../../formats/folder.js';
import { readWhenQuiet } from '../../formats/input/quiet.js';
import { closingWarnings } from '../../formats/report.js';
import { DataFiles } from '../../formats/data-files.js';
import { explainAccepting } from '../../zones/refusals.js';
import { explainRefusal } from '../../zones/review.js';
import { LISTED_NAMES } from '../../zones/zone.js';
import { upsert, type Database, type Session } from '../../db/database.js';
import { hasPrefix, nameIn, Prefix, type WrittenRecord } from '../documents.js';
import { guardLosses } from './guards.js';
import type { ImportOptions, ImportSummary, ListedOptions } from './options.js';
import { differs, Plan, rowsOf, toEdit } from './plan.js';
import { ImportPolicy, Live, type Row, type Scope } from './policy.js';
import { stageFiles } from './stage.js';
import { Survey } from './survey.js';
import { StoreReader } from '../reader.js';
import { Scratch } from './scratch.js';
import { writeYielding } from '../yielding-write.js';
import { StoreWriter, type Edit } from '../writer.js';
import { among, noteWritten } from '../written.js';

/** Takes the place of the writer in a dry run. */
export type Preview = (edits: readonly Edit[]) => Promise<void>;

/** A merge of up to this many domains is remembered name by name, and a larger one for its whole zone. */
const MAX_DELTA = 100_000;

export async function importFiles(
  database: Database,
  given: ImportOptions,
  listener: LoadObserver,
  preview?: Preview,
): Promise<ImportSummary> {
  const options = {
    ...given,
    given,
    ...(await listSources(given, (message) => listener.onWarning(message))),
  };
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

function emptyFoldersOf({ given, files, reserved }: ListedOptions): string[] {
  const filled = new Set([...files, ...reserved].flatMap((path) => [resolve(path), dirname(resolve(path))]));
  return [...given.files, ...given.reserved].filter(
    (place) => !filled.has(resolve(place)) && !reserved.some((path) => isFoundAt(place, path)),
  );
}

class Import {
  private readonly session: Session;
  private readonly reader: StoreReader;
  /** Whether a file that a zone remembers is among the paths that were given. */
  private readonly isOwn: (file: string) => boolean;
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
    refused: [],
    released: [],
    wholeFiles: [],
    badFiles: [],
  };

  constructor(
    private readonly scratch: Scratch,
    private readonly options: ListedOptions,
    private readonly listener: LoadObserver,
  ) {
    this.session = scratch.session;
    this.reader = new StoreReader(scratch.session);
    this.isOwn = among(options.given.files);
  }

  async run(preview: Preview | undefined): Promise<ImportSummary> {
    const { session, options, summary, reader, scratch } = this;
    const known = await reader.zones();
    const zones = [...known.keys()];
    const fallbackZones = options.salvage && known.size > 0 ? zones : undefined;
    const sources = new DataFiles(options, this.listener, { zones, fallbackZones });
    const staged = await stageFiles(scratch, sources);
    const reports = [...sources.reports.values()];
    if (!reports.some(({ fault }) => fault))
      for (const warning of closingWarnings(reports, options.nameColumn, [], (zone) =>
        sources.rules.zones.has(zone),
      ))
        this.listener.onWarning(warning);
    const survey = new Survey(session, options, this.listener);
    const scope = await survey.scopeOf(sources, known, staged);
    const policy = new ImportPolicy(scope);
    const files = survey.describeFiles(sources, scope);
    summary.domains = await survey.countDomains('%');
    summary.objections = survey.objections;
    summary.skipped = sources.skipped;
    summary.wholeFiles = [...sources.reports].flatMap(([path, { fault }]) => (fault ? [] : path));
    summary.badFiles = survey.findBadFiles(sources, scope);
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
    if (!preview) summary.changed = await writeYielding(session, steps);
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

  private async guard(
    scope: Scope,
    { losses }: Plan,
    files: ReadonlyMap<string, WrittenRecord>,
  ): Promise<void> {
    const { summary } = this;
    const { maxLoss, accepting, admin } = this.options;
    if (maxLoss === undefined) return;
    const terms = { maxLoss, accepting, isOwn: this.isOwn, emptyFolders: emptyFoldersOf(this.options) };
    const refused = guardLosses(scope, losses, [await this.reader.written(), files], terms);
    summary.refused = [...refused.keys()];
    for (const zone of scope.held) summary.heldNames += losses.zones.get(zone)?.lost ?? 0;
    for (const [list, { lost }] of losses.lists)
      if (!scope.replacedLists.has(list)) summary.heldNames += lost;
    const remedy = admin ? explainAccepting(summary.refused, admin) : 'give --force';
    if (refused.size > 0)
      summary.objections.push(explainRefusal([...refused.values()].flat(), summary.heldNames, remedy));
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
    await session.run(
      `UPDATE touched SET live = ${Live.Seen} WHERE live = ${Live.Unseen} AND at < ?
        AND EXISTS (SELECT 1 FROM incoming WHERE incoming.id = touched.id)`,
      [scope.asOf],
    );
    await noteWritten(session, [...scope.zones.keys()], (zone, before) => {
      const now = scope.held.has(zone) ? undefined : files.get(zone);
      if (!now) return before ? undefined : { writtenAt: Date.now() };
      const writtenAt = Math.max(now.writtenAt, before?.writtenAt ?? 0);
      const others = Object.entries(before?.files ?? {}).filter(([path]) => !this.isOwn(path));
      const remembered = this.options.byServer
        ? { ...Object.fromEntries(others), ...now.files }
        : before?.files;
      if (!before || scope.replaced.has(zone)) return { ...now, writtenAt, files: remembered };
      const kinds = Object.fromEntries(Object.keys(now.counts ?? {}).map((kind) => [kind, 0]));
      return {
        ...before,
        writtenAt,
        files: remembered,
        counts: { ...kinds, ...before.counts },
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
      if (
        this.options.accepting &&
        !after &&
        !hasPrefix(id, Prefix.Host) &&
        this.summary.released.length < LISTED_NAMES
      )
        this.summary.released.push(nameIn(id));
    }
    return edits;
  }
}
