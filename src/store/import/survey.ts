import { resolve } from 'node:path';
import { DataError } from '../../core/errors.js';
import type { LoadObserver } from '../../core/log.js';
import { ancestorsOf } from '../../core/names/name.js';
import { formatCount } from '../../core/text.js';
import { zoneNamedBy } from '../../formats/folder.js';
import type { FileReport } from '../../formats/report.js';
import type { DataFiles } from '../../formats/data-files.js';
import { explainRegisteredZone } from '../../formats/served-zones.js';
import type { Session } from '../../db/database.js';
import { Prefix, type WrittenRecord } from '../documents.js';
import type { BadFile, ListedOptions } from './options.js';
import type { Scope } from './policy.js';
import type { Staged } from './stage.js';
import { StoreReader } from '../reader.js';
import { howToBegin } from '../zones.js';

/** A shorter list is more likely a delta with a stray name than a whole zone. */
const MIN_NEW_ZONE = 100;

/** Works out what the staged files amount to: which zones they may open or replace, and as of when. */
export class Survey {
  /** Why some of the files are not accepted. */
  readonly objections: string[] = [];

  constructor(
    private readonly session: Session,
    private readonly options: ListedOptions,
    private readonly listener: LoadObserver,
  ) {}

  async scopeOf(sources: DataFiles, known: ReadonlyMap<string, boolean>, staged: Staged): Promise<Scope> {
    const { options, session } = this;
    const { rules } = sources;
    const reports = [...sources.reports.values()];
    const suspects = [...rules.inferred.keys()].map((zone) => Prefix.Domain + zone);
    const registered = new Set((await new StoreReader(session).get(suspects)).keys());
    for (const id of suspects)
      if ((await session.all('SELECT 1 FROM incoming WHERE id = ?', [id])).length > 0) registered.add(id);
    for (const [zone, list] of rules.inferred)
      if (registered.has(Prefix.Domain + zone)) throw new DataError(explainRegisteredZone(list, zone));

    this.objections.push(...new Set(reports.flatMap(({ fault }) => fault ?? [])));
    const isWhole = this.objections.length === 0;
    const zones = new Map<string, boolean>();
    for (const [zone, loaded] of rules.zones) {
      const isSpoken = rules.touched.has(zone) || staged.zoneCounts.has(zone);
      if (!known.has(zone) && !isSpoken && !this.mayBeginEmpty(zone)) continue;
      if (known.has(zone) || (isWhole && (await this.mayOpen(zone, rules.inferred.get(zone), known.size))))
        zones.set(zone, (loaded && isWhole) || known.get(zone) === true);
      else
        await session.run('DELETE FROM incoming WHERE id LIKE ? AND id NOT LIKE ?', [
          `d:%.${zone}`,
          `d:%.%.${zone}`,
        ]);
    }
    const lists = options.reserved.map((path) => sources.listNameOf(path));
    const replaces = options.replace && isWhole;
    return {
      zones,
      zoneCounts: staged.zoneCounts,
      newestOf: (facts) => options.asOf ?? staged.newestOf(facts),
      isDated: options.asOf !== undefined,
      forced: options.maxLoss === undefined,
      zoneFiles: new Set([...zones.keys()].filter((zone) => rules.zones.get(zone))),
      replaced: new Set(replaces ? [...rules.touched].filter((zone) => zones.has(zone)) : []),
      replacedLists: new Set(replaces ? lists : []),
      held: new Set(isWhole ? [] : zones.keys()),
      heldLists: new Set(isWhole ? [] : lists),
      asOf: this.timeOf(reports.filter(({ reserved }) => !reserved)),
      listsAsOf: this.timeOf(
        options.reserved.length > 0 ? reports.filter(({ reserved }) => reserved) : reports,
      ),
    };
  }

  /** Beside files, a zone that none of them has is one whose file is yet to come. */
  private mayBeginEmpty(zone: string): boolean {
    const { given, byServer } = this.options;
    const isMeant = !byServer && given.files.length === 0;
    if (isMeant) this.listener.onWarning(`${zone} begins with no names, so all of it is available`);
    else if (!byServer)
      this.listener.onWarning(`no file has ${zone}, so it is not added ${howToBegin(zone)}`);
    return isMeant;
  }

  /** `list` is the file whose names alone suggest the zone. */
  private async mayOpen(zone: string, list: string | undefined, servedZones: number): Promise<boolean> {
    if (list === undefined || servedZones === 0) return true;
    const count = await this.countDomains(`%.${zone}`);
    const names = `${list}: its ${formatCount(count)} ${count === 1 ? 'name is' : 'names are'} under ${zone}`;
    if (count >= MIN_NEW_ZONE)
      this.listener.onWarning(`${names}, which becomes a new zone: all else in it is available`);
    else
      this.objections.push(
        `${names}, which is not a served zone, and left out (to serve it, give --zone ${zone})`,
      );
    return count >= MIN_NEW_ZONE;
  }

  async countDomains(pattern: string): Promise<number> {
    const query = 'SELECT count(*) FROM incoming WHERE id LIKE ?';
    return (await this.session.all<[number]>(query, [Prefix.Domain + pattern]))[0][0];
  }

  /** A time in the future says nothing, and counts as 1970. */
  private timeOf(reports: readonly FileReport[]): number {
    return Math.floor(
      this.options.asOf ?? Math.min(Date.now(), ...reports.map(({ modifiedAt = 0 }) => modifiedAt)),
    );
  }

  /** What each zone is to remember of these files. */
  describeFiles({ reports }: DataFiles, { zones, zoneCounts }: Scope): Map<string, WrittenRecord> {
    const byZone = new Map<string, [path: string, FileReport][]>();
    for (const [path, report] of reports)
      for (const zone of Object.keys(report.zones))
        byZone.set(zone, [...(byZone.get(zone) ?? []), [path, report]]);
    const records = new Map<string, WrittenRecord>();
    for (const zone of zones.keys()) {
      // The names of an inner zone may stand in the zone file of an outer one.
      const home = [zone, ...(zoneCounts.has(zone) ? ancestorsOf(zone) : [])].find((name) =>
        byZone.has(name),
      );
      const own = home === undefined ? undefined : byZone.get(home);
      if (!own) continue;
      const asOf = this.timeOf(own.map(([, report]) => report));
      const { serial, endsWithSoa } =
        own.map(([, report]) => report.zones[zone]).find((mention) => mention?.serial !== undefined) ?? {};
      const files = Object.fromEntries(own.map(([path, report]) => [resolve(path), this.timeOf([report])]));
      records.set(zone, { writtenAt: asOf, asOf, serial, endsWithSoa, counts: zoneCounts.get(zone), files });
    }
    return records;
  }

  /** A file that is too damaged to show its zones is known by its name. In a folder it may be no data file at all. */
  findBadFiles({ reports }: DataFiles, { zones: served }: Scope): BadFile[] {
    return [...reports]
      .filter(([, { fault }]) => fault)
      .map(([path, report]) => {
        const zones = [...Object.keys(report.zones), zoneNamedBy(path) ?? ''].filter((zone) =>
          served.has(zone),
        );
        const mayHaveAny = report.reserved || (zones.length === 0 && this.options.given.files.includes(path));
        return { path, zones: mayHaveAny ? undefined : zones };
      });
  }
}
