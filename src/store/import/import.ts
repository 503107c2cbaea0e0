// An import reads, stages and plans outside the lock. It then writes new names first, zones next, and releases last,
// so that the registry is safe to serve wherever a live change gets in between.

import type { LoadObserver } from '../../core/log.js';
import { listSources } from '../../formats/folder.js';
import { readWhenQuiet } from '../../formats/input/quiet.js';
import { closingWarnings } from '../../formats/report.js';
import { DataFiles } from '../../formats/data-files.js';
import { countLost, explainRefusals } from '../../zones/review.js';
import { LISTED_NAMES } from '../../zones/zone.js';
import { upsert, type Database, type Session } from '../../db/database.js';
import { hasPrefix, nameIn, Prefix, type WrittenRecord } from '../documents.js';
import { reviewImport } from './guards.js';
import type { ImportOptions, ImportSummary, ListedOptions } from './options.js';
import { differs, Plan, rowsOf, toEdit } from './plan.js';
import { ImportPolicy, Live, type Row } from './policy.js';
import type { Scope, ZoneTarget } from './scope.js';
import { FILL_TOUCHED } from '../schema.js';
import { stageFiles } from './stage.js';
import { Survey } from './survey.js';
import { StoreReader } from '../reader.js';
import { Scratch } from './scratch.js';
import { writeYielding } from '../yielding-write.js';
import { StoreWriter, type Edit } from '../writer.js';
import { among, noteWritten } from '../written.js';

/** `incoming` has all that the files have, and `planned` what differs from the store. */
type Table = 'incoming' | 'planned';

/** Takes the place of the writer in a dry run. */
export type Preview = (edits: readonly Edit[]) => Promise<void> | void;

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
    summary.domains = await survey.countDomains('%');
    summary.objections = survey.objections;
    summary.skipped = sources.skipped;
    summary.wholeFiles = [...sources.reports].flatMap(([path, { fault }]) => (fault ? [] : path));
    summary.badFiles = survey.findBadFiles(sources, scope);
    summary.zones = [...scope.zones.keys()].sort();
    if (known.size === 0 && !preview) return this.fill(policy);

    // A dry run on format 1 goes by what the migration would remember.
    if ((await reader.state()).format < 2) {
      await scratch.create('touched', 'id', ['at BIGINT', 'live INTEGER']);
      await session.run(FILL_TOUCHED);
    }
    const plan = new Plan(session, policy);
    await plan.make(scratch);
    summary.newer = plan.newer;
    await this.review(scope);
    if (!preview) {
      summary.changed = await writeYielding(session, this.write(policy, 'planned'));
      return summary;
    }
    for await (const edits of this.edits(policy, 'planned')) {
      summary.changed += edits.length;
      await preview(edits);
    }
    return summary;
  }

  /** With no zone there is no sale to wait for, so the first import takes the lock once, and sorts all its keys. */
  private async fill(policy: ImportPolicy): Promise<ImportSummary> {
    await this.scratch.create('new_keys', 'entry', [], { keyed: false });
    return this.session.transaction('write', async (sql) => {
      const writer = new StoreWriter(sql, { keyTable: 'new_keys' });
      for await (const edits of this.write(policy, 'incoming')) await writer.apply(edits);
      await sql.run('INSERT INTO entity_keys SELECT entry FROM new_keys ORDER BY entry');
      await writer.finish();
      return { ...this.summary, changed: writer.changed };
    });
  }

  private async review(scope: Scope): Promise<void> {
    const { summary, options } = this;
    const refusals = reviewImport(scope, await this.reader.written(), options);
    if (refusals.length === 0) return;
    summary.refused = refusals.map(({ zone }) => zone);
    summary.heldNames = countLost(refusals);
    summary.objections.push(explainRefusals(refusals, options.admin));
  }

  /** The edits, and around them what the store remembers of the import. Each step runs under the lock. */
  private async *write(policy: ImportPolicy, table: Table): AsyncGenerator<Edit[]> {
    const { session } = this;
    const { zones, asOf } = policy.scope;
    const isDelta = table === 'planned' && !this.options.replace && this.summary.domains <= MAX_DELTA;
    if (isDelta) yield* this.remember(asOf);
    yield* this.edits(policy, table);
    await session.run(
      `UPDATE touched SET live = ${Live.Seen} WHERE live = ${Live.Unseen} AND at < ?
        AND EXISTS (SELECT 1 FROM incoming WHERE incoming.id = touched.id)`,
      [asOf],
    );
    await noteWritten(session, [...zones.keys()], (zone, before) =>
      this.revise(before, zones.get(zone) as ZoneTarget, isDelta),
    );
  }

  /** Each entity is decided again as it is written, so a live change since the plan counts. */
  private async *edits(policy: ImportPolicy, table: Table): AsyncGenerator<Edit[]> {
    const { session } = this;
    for await (const rows of rowsOf(session, table, '', table === 'planned' ? 'leaving = 0' : 'TRUE'))
      yield this.decide(policy, rows);
    const known = await this.reader.zones();
    yield [...policy.scope.zones].flatMap(([zone, { delegations }]): Edit[] => {
      const earlier = known.get(zone);
      if (earlier || earlier === delegations) return [];
      const before = earlier === undefined ? undefined : JSON.stringify({ delegations: earlier });
      return [{ id: Prefix.Zone + zone, before, after: { delegations } }];
    });
    if (table === 'planned')
      for await (const rows of rowsOf(session, table, '', 'leaving = 1')) yield this.decide(policy, rows);
  }

  /** What a zone remembers of its files after this import. Undefined leaves it as it is. */
  private revise(
    before: WrittenRecord | undefined,
    { mode, written: now }: ZoneTarget,
    isDelta: boolean,
  ): WrittenRecord | undefined {
    if (!now || mode === 'refused') return before ? undefined : { writtenAt: Date.now() };
    const writtenAt = Math.max(now.writtenAt, before?.writtenAt ?? 0);
    const others = Object.entries(before?.files ?? {}).filter(([path]) => !this.isOwn(path));
    const files = this.options.byServer ? { ...Object.fromEntries(others), ...now.files } : before?.files;
    if (!before || mode === 'replace') return { ...now, writtenAt, files };
    const kinds = Object.fromEntries(Object.keys(now.counts ?? {}).map((kind) => [kind, 0]));
    const asOf = isDelta ? before.asOf : Math.max(now.writtenAt, before.asOf ?? 0);
    return { ...before, writtenAt, files, counts: { ...kinds, ...before.counts }, asOf };
  }

  /** Notes the time of a small import's names, so that a whole export that began before it does not release them. */
  private async *remember(asOf: number): AsyncGenerator<Edit[]> {
    const update = 'at = excluded.at, live = 0 WHERE excluded.at > touched.at';
    for await (const rows of rowsOf(this.session, 'incoming', Prefix.Domain)) {
      await upsert(
        this.session,
        'touched',
        rows.map(({ id }) => [id, asOf, 0]),
        update,
      );
      yield [];
    }
  }

  private decide(policy: ImportPolicy, rows: readonly Row[]): Edit[] {
    const edits = rows
      .map((row) => toEdit(policy, row))
      .filter((edit) => (edit.before === undefined ? edit.after : differs(edit)));
    for (const { id, before, after } of edits) {
      if (hasPrefix(id, Prefix.Domain) && before === undefined) this.summary.added++;
      if (hasPrefix(id, Prefix.Domain) && !after) this.summary.removed++;
      const isListed = this.options.accepting && !after && !hasPrefix(id, Prefix.Host);
      if (isListed && this.summary.released.length < LISTED_NAMES) this.summary.released.push(nameIn(id));
    }
    return edits;
  }
}
