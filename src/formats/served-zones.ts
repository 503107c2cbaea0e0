import { ancestorsOf, parentOf, zoneOf } from '../core/names/name.js';
import { quote } from '../core/text.js';
import type { FileContext, SourceRecord } from './record.js';
import type { ZoneMention } from './report.js';
import { registrableIn } from './spelling.js';

const MAX_HINTS = 10;
const MAX_DEEP = 10_000;

/** Decides which zones a set of files makes served. Every name outside them stays unknown. */
export class ServedZones {
  /** Each served zone, and whether these files hold its zone file. */
  readonly zones = new Map<string, boolean>();
  /** The zones that these files speak of. */
  readonly touched = new Set<string>();
  /** Zones that only a list's names suggest, each with that list. */
  readonly inferred = new Map<string, string>();

  /** The zones that the current file speaks of. */
  private mentioned = new Map<string, ZoneMention>();
  /** How many delegations it has under each name that is no zone. */
  private readonly deep = new Map<string, number>();
  private readonly filled = new Set<string>();
  /** The first parent in the current file, and the first that is not served. */
  private parent: string | undefined;
  private unserved: string | undefined;
  /** Set if the current file was found in a folder. A list there opens only the zone that it is named for. */
  private inFolder: { namedFor: string | undefined } | undefined;

  constructor(
    private readonly given: readonly string[],
    known: readonly string[],
  ) {
    for (const zone of [...given, ...known]) this.zones.set(zone, false);
  }

  /** Where a bare label in the current file most likely belongs. */
  get likelyZones(): readonly string[] {
    return this.parent === undefined ? this.given : [this.parent];
  }

  beginFile(inFolder: { namedFor: string | undefined } | undefined): void {
    this.inFolder = inFolder;
  }

  /** Passes on what belongs to a served zone, and adds what that implies. */
  admit(records: readonly SourceRecord[], context: FileContext): SourceRecord[] {
    const admitted: SourceRecord[] = [];
    let last: string | undefined;
    for (const record of records) {
      const { name, line } = record;
      if (record.type === 'zone') {
        const { delegations, serial } = record;
        const endsWithSoa = serial !== undefined && this.filled.has(record.name);
        this.mention(record.name, {
          delegations,
          serial,
          endsWithSoa: delegations ? endsWithSoa : undefined,
        });
        continue;
      }
      if (name !== undefined && isRegistration(record)) {
        const zone = zoneOf(name, this.zones);
        if (zone !== undefined && record.type === 'delegation') this.filled.add(zone);
        // A delegation far below its zone is still taken, and so are the names that lead to it.
        if (
          zone !== undefined &&
          name.indexOf('.') < name.length - zone.length - 1 &&
          record.type !== 'listing'
        ) {
          if (record.type === 'delegation' && name !== last) {
            this.countDeep(parentOf(name));
            last = name;
          }
          const between = ancestorsOf(name).filter((ancestor) => ancestor.length > zone.length);
          admitted.push(
            ...between.map((ancestor) => ({ type: 'reserved', line, name: ancestor, inUse: true }) as const),
          );
        } else if (this.isStray(name)) admitted.push(...this.keepStray(name, line, context));
        else if (record.type !== 'delegation' && !this.place(name, record, context)) continue;
      }
      const zone = record.type === 'entity' && name !== undefined && zoneOf(name, this.zones);
      if (zone && !this.mentioned.has(zone)) this.mentioned.set(zone, { delegations: false });
      if (zone) this.filled.add(zone);
      if (record.type === 'reserved') this.filled.add(parentOf(record.name));
      admitted.push(record);
    }
    return admitted;
  }

  /** Checks the entries of a reserved list, which is read once all zones are known. */
  admitReserved(records: readonly SourceRecord[], context: FileContext): SourceRecord[] {
    return records.flatMap(({ type, name, line }): SourceRecord[] => {
      if (name === undefined || type === 'zone' || type === 'address') return [];
      const parent = parentOf(name);
      if (parent === '' || this.zones.has(parent) || this.zones.has(name))
        return [{ type: 'reserved', line, name }];
      // The zone may come to be served.
      return [{ type: 'reserved', line, name: this.explainStray(name, line, context) ?? name }];
    });
  }

  /** Serves a zone of which a file speaks. */
  mention(zone: string, mention: ZoneMention): void {
    const delegations = mention.delegations || (this.mentioned.get(zone)?.delegations ?? false);
    this.zones.set(zone, delegations || (this.zones.get(zone) ?? false));
    this.touched.add(zone);
    this.mentioned.set(zone, {
      delegations,
      serial: mention.serial ?? this.mentioned.get(zone)?.serial,
      endsWithSoa: mention.endsWithSoa,
      opens: true,
    });
  }

  /** The names under which the current file has the most delegations, though they are no zones. */
  takeInnerZones(): string[] {
    const busiest = [...this.deep].sort(([, a], [, b]) => b - a).slice(0, MAX_HINTS);
    this.deep.clear();
    return busiest.map(([name]) => name);
  }

  /** Returns the zones that the file spoke of. */
  endFile(path: string): Map<string, ZoneMention> {
    if (this.unserved !== undefined) {
      this.zones.set(this.unserved, false);
      this.inferred.set(this.unserved, path);
    }
    const { mentioned } = this;
    for (const [zone, mention] of mentioned) {
      mention.hasNames = this.filled.has(zone);
      const isOnlyParent = mentioned.size === 1 && zone === this.parent;
      const isOwn = this.inFolder ? zone === this.inFolder.namedFor : isOnlyParent;
      mention.opens ||= isOwn || this.given.includes(zone);
    }
    this.filled.clear();
    this.mentioned = new Map();
    this.parent = undefined;
    this.unserved = undefined;
    return mentioned;
  }

  private countDeep(parent: string): void {
    if (this.deep.size < MAX_DEEP || this.deep.has(parent))
      this.deep.set(parent, (this.deep.get(parent) ?? 0) + 1);
  }

  /** Whether a name of a list in a folder is under no zone that is served, or that the list may open. */
  private isStray(name: string): boolean {
    if (!this.inFolder) return false;
    const parent = parentOf(name);
    return (
      parent !== '' && parent !== this.inFolder.namedFor && !this.zones.has(parent) && !this.zones.has(name)
    );
  }

  /** A stray name stays taken, in case its zone comes to be served. If it is too deep, this reserves the name above it. */
  private keepStray(name: string, line: number, context: FileContext): SourceRecord[] {
    const above = this.explainStray(name, line, context);
    return above ? [{ type: 'reserved', line, name: above, inUse: true }] : [];
  }

  /** Warns of a name that is not directly under a served zone. For one that is too deep, it gives the registrable name above. */
  private explainStray(name: string, line: number, context: FileContext): string | undefined {
    const above = registrableIn(name, (zone) => this.zones.has(zone) && name.endsWith(`.${zone}`));
    const why = above
      ? `is too deep to be registered, so ${above} is reserved in its place`
      : `is under ${parentOf(name)}, which is not a served zone`;
    context.warn(line, `${quote(name)} ${why}`);
    return above;
  }

  /** Notes the zone of a listed name. False if the name is a zone itself, or is a bad line. */
  private place(name: string, record: SourceRecord, context: FileContext): boolean {
    const { line } = record;
    const parent = parentOf(name);
    if (!this.zones.has(parent)) {
      if (this.zones.has(name)) return false;
      if (parent === this.inFolder?.namedFor) {
        this.zones.set(parent, false);
      } else if (parent === '' || this.given.length > 0 || parent.endsWith(`.${this.parent}`)) {
        const row = record.type === 'listing' ? (record.cells ?? []) : [];
        const where = parent ? `a served zone (if ${parent} is one, name it with --zone)` : 'any zone';
        context.bad(line, `${quote(name)} is not directly under ${where}`, [name, ...row].join('\t'));
        return false;
      } else this.unserved ??= parent;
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
    this.filled.add(parent);
    if (!this.mentioned.has(parent)) this.mentioned.set(parent, { delegations: false });
    return true;
  }
}

/** A referral for a name says that it is taken, but not that its zone is ours. */
function isRegistration(record: SourceRecord): boolean {
  if (record.type === 'entity') return record.entity.kind !== 'serializedReferral';
  return record.type === 'delegation' || record.type === 'listing';
}

/** A list of `www.get.gov` alone must not put all of `get.gov` on sale. */
export function explainRegisteredZone(list: string, zone: string): string {
  return `${list}: its names are under ${zone}, which is a registered name (if it is a zone, give --zone)`;
}
