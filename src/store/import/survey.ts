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
import type { Scope, Target, ZoneTarget } from './scope.js';
import type { KindCounts, Staged } from './stage.js';
import { howToBegin } from '../zones.js';

/** A shorter list is more likely a delta with a stray name than a whole zone. */
const MIN_NEW_ZONE = 100;

type Described = [path: string, FileReport];

/** Works out what the staged files amount to: which zones they may open or replace, and as of when. */
export class Survey {
  /** Why some of the files are not accepted. */
  readonly objections: string[] = [];

  constructor(
    private readonly session: Session,
    private readonly options: ListedOptions,
    private readonly listener: LoadObserver,
  ) {}

  /** `known` has the zones of the store, and whether a zone file was loaded for each. */
  async scopeOf(sources: DataFiles, known: ReadonlyMap<string, boolean>, staged: Staged): Promise<Scope> {
    const { options } = this;
    const { rules } = sources;
    const reports = [...sources.reports.values()];
    await this.refuseRegisteredZones(rules.inferred);
    this.objections.push(...new Set(reports.flatMap(({ fault }) => fault ?? [])));
    const isWhole = this.objections.length === 0;
    const targetFor = (what: string, isInFiles: boolean): Target => {
      const mode = options.replace && isInFiles ? 'replace' : 'merge';
      return { mode: isWhole ? mode : 'refused', loss: { what, before: 0, lost: 0 } };
    };

    const files = filesByZone(sources);
    const zones = new Map<string, ZoneTarget>();
    for (const [zone, hasZoneFile] of rules.zones) {
      const counts = staged.zoneCounts.get(zone);
      if (!known.has(zone)) {
        if (!rules.touched.has(zone) && !counts && !this.mayBeginEmpty(zone)) continue;
        if (!isWhole || !(await this.mayOpen(zone, rules.inferred.get(zone), known.size))) {
          await this.leaveOut(zone);
          continue;
        }
      }
      zones.set(zone, {
        ...targetFor(`names of ${zone}`, rules.touched.has(zone)),
        hasZoneFile,
        delegations: (hasZoneFile && isWhole) || known.get(zone) === true,
        counts: counts ?? {},
        written: this.describeFiles(zone, files, counts),
      });
    }
    const lists = options.reserved.map((path) => sources.listNameOf(path));
    return {
      zones,
      lists: new Map(lists.map((list) => [list, targetFor(`reserved names of ${list}`, true)])),
      newestOf: (facts) => options.asOf ?? staged.newestOf(facts),
      isDated: options.asOf !== undefined,
      forced: options.maxLoss === undefined,
      asOf: this.timeOf(reports.filter(({ reserved }) => !reserved)),
      listsAsOf: this.timeOf(lists.length > 0 ? reports.filter(({ reserved }) => reserved) : reports),
    };
  }

  /** `inferred` has the zones that only a list's names suggest, each with that list. */
  private async refuseRegisteredZones(inferred: ReadonlyMap<string, string>): Promise<void> {
    const query = 'SELECT 1 FROM entities WHERE id = ? UNION ALL SELECT 1 FROM incoming WHERE id = ?';
    for (const [zone, list] of inferred) {
      const id = Prefix.Domain + zone;
      const found = await this.session.all(query, [id, id]);
      if (found.length > 0) throw new DataError(explainRegisteredZone(list, zone));
    }
  }

  /** Drops the staged domains that lie directly under a zone. */
  private async leaveOut(zone: string): Promise<void> {
    await this.session.run('DELETE FROM incoming WHERE id LIKE ? AND id NOT LIKE ?', [
      `d:%.${zone}`,
      `d:%.%.${zone}`,
    ]);
  }

  /** Only an import with no files begins an empty zone. With files, the zone's own may be yet to come. */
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

  /** What a zone is to remember of these files. */
  private describeFiles(
    zone: string,
    byZone: ReadonlyMap<string, Described[]>,
    counts: KindCounts | undefined,
  ): WrittenRecord | undefined {
    // The names of an inner zone may stand in the zone file of an outer one.
    const homes = counts ? [zone, ...ancestorsOf(zone)] : [zone];
    const own = homes.map((home) => byZone.get(home)).find((files) => files);
    if (!own) return undefined;
    const reports = own.map(([, report]) => report);
    const asOf = this.timeOf(reports);
    const soa = reports.map(({ zones }) => zones[zone]).find((mention) => mention?.serial !== undefined);
    const files = Object.fromEntries(own.map(([path, report]) => [resolve(path), this.timeOf([report])]));
    return { writtenAt: asOf, asOf, serial: soa?.serial, endsWithSoa: soa?.endsWithSoa, counts, files };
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

function filesByZone({ reports }: DataFiles): Map<string, Described[]> {
  const byZone = new Map<string, Described[]>();
  for (const [path, report] of reports)
    for (const zone of Object.keys(report.zones))
      byZone.set(zone, [...(byZone.get(zone) ?? []), [path, report]]);
  return byZone;
}
