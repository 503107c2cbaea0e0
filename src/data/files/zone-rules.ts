import { DataError } from '../../core/errors.js';
import { ancestorsOf, parentOf, zoneOf } from '../../core/names/name.js';
import { quote } from '../../core/text.js';
import type { FileContext, SourceRecord } from './record.js';

/** Decides which zones a set of files makes served. Every name outside them stays unknown. */
export class ZoneRules {
  /** Each served zone, and whether these files hold its zone file. */
  readonly zones = new Map<string, boolean>();
  /** The zones that these files speak of. */
  readonly touched = new Set<string>();
  /** Zones that only a list's names suggest, each with that list. */
  readonly inferred = new Map<string, string>();

  /** For each zone, the data files that speak of it. */
  readonly filesOf = new Map<string, string[]>();

  /** The zones that the file in hand speaks of. */
  private readonly mentioned = new Set<string>();
  /** The first parent in the file in hand, and the first that is not served. */
  private parent: string | undefined;
  private unserved: string | undefined;

  constructor(
    private readonly given: readonly string[],
    private readonly known: readonly string[],
  ) {
    for (const zone of [...given, ...known]) this.zones.set(zone, false);
  }

  /** New zones that the operator named, and of which no file speaks. */
  get empty(): string[] {
    return this.given.filter((zone) => !this.touched.has(zone) && !this.known.includes(zone));
  }

  /** Passes on what belongs to a served zone, and adds what that implies. */
  admit(records: readonly SourceRecord[], context: FileContext): SourceRecord[] {
    const admitted: SourceRecord[] = [];
    for (const record of records) {
      const { name, line } = record;
      if (record.type === 'zone') {
        this.zones.set(record.name, record.delegations || (this.zones.get(record.name) ?? false));
        this.touched.add(record.name);
        this.mentioned.add(record.name);
        continue;
      }
      if (name !== undefined && isRegistration(record)) {
        const zone = zoneOf(name, this.zones);
        // A delegation far below its zone is still taken, and so are the names that lead to it.
        if (
          zone !== undefined &&
          name.indexOf('.') < name.length - zone.length - 1 &&
          record.type !== 'listing'
        ) {
          const between = ancestorsOf(name).filter((ancestor) => ancestor.length > zone.length);
          admitted.push(...between.map((ancestor) => ({ type: 'reserved', line, name: ancestor }) as const));
        } else if (record.type !== 'delegation' && !this.place(name, line, context)) continue;
      }
      const zone = record.type === 'entity' && name !== undefined && zoneOf(name, this.zones);
      if (zone) this.mentioned.add(zone);
      admitted.push(record);
    }
    return admitted;
  }

  endFile(path: string): void {
    if (this.unserved !== undefined) {
      this.zones.set(this.unserved, false);
      this.inferred.set(this.unserved, path);
    }
    for (const zone of this.mentioned) this.filesOf.set(zone, [...(this.filesOf.get(zone) ?? []), path]);
    this.mentioned.clear();
    this.parent = this.unserved = undefined;
  }

  /** A list of `www.get.gov` alone must not put all of `get.gov` on sale. */
  checkInferred(isRegistered: (name: string) => boolean): void {
    for (const [zone, path] of this.inferred) {
      if (!isRegistered(zone)) continue;
      throw new DataError(
        `${path}: its names are under ${zone}, which is a registered name (if it is a zone, give --zone)`,
      );
    }
  }

  private place(name: string, line: number, context: FileContext): boolean {
    const parent = parentOf(name);
    if (!this.zones.has(parent)) {
      if (this.zones.has(name)) return false;
      if (parent === '' || this.given.length > 0) {
        context.bad(line, `${quote(name)} is not directly under ${parent ? 'a served zone' : 'any zone'}`);
        return false;
      }
      this.unserved ??= parent;
    }
    this.parent ??= parent;
    if (this.unserved !== undefined && (parent !== this.parent || parent !== this.unserved)) {
      const other = parent === this.parent ? this.unserved : this.parent;
      throw context.fatal(
        line,
        `${quote(name)} is under ${parent}, but other names are under ${other}: name each served zone with --zone`,
      );
    }
    this.touched.add(parent);
    this.mentioned.add(parent);
    return true;
  }
}

/** A referral for a name says that it is taken, but not that its zone is ours. */
function isRegistration(record: SourceRecord): boolean {
  if (record.type === 'entity') return record.entity.kind !== 'serializedReferral';
  return record.type === 'delegation' || record.type === 'listing';
}
