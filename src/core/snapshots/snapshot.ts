import { NameKey } from '../names/key.js';
import { parentOf } from '../names/name.js';
import { TableBuilder } from '../table/builder.js';
import { ABSENT, NameTable, type TableImage, type Visit } from '../table/name-table.js';
import { retire } from '../table/reclaim.js';
import { StatusId, idOf, mergeStatuses, RESERVATION, type NameStatus } from '../status/name-status.js';
import { DATE_FIELDS, type DomainDates } from './dates.js';

/** The zone of a snapshot that belongs to no one zone. It holds bare labels, and names in full. */
export const ROOT = '';

/** What another thread needs to look names up. */
export interface SnapshotTables {
  table: TableImage;
  dateTable?: TableImage;
  values: string[];
}

/** All of a snapshot, in a form that can be sent to another thread without copying the names. */
export interface SnapshotImage extends SnapshotTables {
  zone: string;
  counts: number[];
  parents: string[];
}

/** With more parents than this, a snapshot counts as having names under any. */
const MAX_PARENTS = 10_000;

const key = new NameKey();

/** How many octets at the end of a name the tables of a zone leave out. */
export function cutOf(zone: string): number {
  return zone === ROOT ? 0 : zone.length + 1;
}

/** What one source says of the names under one zone: a status for each, or its price. All threads read it, and one writes. */
export class Snapshot {
  readonly table: NameTable;
  /** Only where details are served. */
  dateTable: NameTable | undefined;
  /** By code. The first stands for ABSENT. */
  values: string[];
  readonly zone: string;
  /** What its names stand directly under, other than its zone. With ROOT it has bare labels. */
  readonly parents: Set<string>;

  /** How many names have each code. */
  private readonly counts: number[];
  private codes: Map<string, number> | undefined;
  /** Has the names that were added, until `seal`. */
  private builder: TableBuilder | undefined;
  private lastCode = ABSENT;
  private readonly statusIds = [StatusId.None];

  constructor(image: Partial<SnapshotImage>) {
    this.zone = image.zone ?? ROOT;
    this.table = image.table ? new NameTable(image.table) : NameTable.create();
    this.dateTable = image.dateTable && new NameTable(image.dateTable);
    this.values = image.values ?? [''];
    this.counts = image.counts ?? [0];
    this.parents = new Set(image.parents);
  }

  get tables(): SnapshotTables {
    // Lookups would call the added names free.
    if (this.builder) throw new Error('a snapshot is used before it is sealed');
    return { table: this.table.image, dateTable: this.dateTable?.image, values: this.values };
  }

  get image(): SnapshotImage {
    return { ...this.tables, zone: this.zone, counts: this.counts, parents: [...this.parents] };
  }

  get size(): number {
    return this.table.size;
  }

  get registrations(): number {
    return this.size - (this.counts[this.values.indexOf(RESERVATION)] ?? 0);
  }

  get byteLength(): number {
    return this.table.byteLength + (this.dateTable?.byteLength ?? 0);
  }

  /** Grows with each change that other threads must be told of, since shared memory does not show it. Replaced shards add their octets. */
  get revision(): number {
    return this.table.retired + (this.dateTable ? 1 + this.dateTable.retired : 0) + this.values.length;
  }

  get hasTooManyParents(): boolean {
    return this.parents.size > MAX_PARENTS;
  }

  /** For a thread that only reads. */
  follow({ table, dateTable, values }: SnapshotTables, freed: number): void {
    this.table.follow(table);
    this.dateTable = dateTable && new NameTable(dateTable);
    this.values = values;
    retire(freed);
  }

  hasNamesUnder(parent: string): boolean {
    return this.parents.has(parent) || (this.hasTooManyParents && parent !== ROOT);
  }

  /** The whole name for a key that a walk of the table gives. */
  nameOf(found: NameKey): string {
    return this.zone === ROOT ? found.toString() : `${found.toString()}.${this.zone}`;
  }

  /** It allocates nothing, but for the first name with each status. */
  statusAt(code: number): StatusId {
    const { statusIds, values } = this;
    while (statusIds.length <= code && statusIds.length < values.length)
      statusIds.push(idOf(values[statusIds.length]));
    return code < statusIds.length ? statusIds[code] : StatusId.Unheard;
  }

  /** Here and below, the name lies under the snapshot's zone. */
  get(name: string): string | undefined {
    const code = this.table.get(key.set(name), name.length - cutOf(this.zone));
    return code === ABSENT ? undefined : this.values[code];
  }

  /** No value removes the name. False if it had that value already. */
  set(name: string, value: string | undefined): boolean {
    return this.put(key.set(name), value, (_, given) => given);
  }

  /** As `set`. `merge` decides if the name has another value. */
  put(name: NameKey, value: string | undefined, merge: (had: string, given: string) => string): boolean {
    const length = name.length - cutOf(this.zone);
    const before = this.table.get(name, length);
    const isNew = before === ABSENT || this.values[before] === value;
    const after =
      value === undefined ? ABSENT : this.codeOf(isNew ? value : merge(this.values[before], value));
    if (after === before) return false;
    this.table.set(name, length, after);
    this.counts[before]--;
    this.counts[after]++;
    if (after !== ABSENT) this.noteParent(name, length);
    return true;
  }

  /** The quick way to fill a new snapshot, which `set` and `put` must then leave alone. The name is there once `seal` has run, with all that was stated of it. */
  add(name: string, status: NameStatus): void {
    const length = name.length - cutOf(this.zone);
    const hash = this.table.hash(key.set(name), length);
    this.addPacked(hash, key.packed, 0, key.words, status);
    this.noteParent(key, length);
  }

  /** The same for a name directly under the zone, which is `count` words from `start` on. */
  addPacked(hash: number, words: Int32Array, start: number, count: number, status: NameStatus): void {
    if (status !== this.values[this.lastCode] || this.lastCode === ABSENT)
      this.lastCode = this.codeOf(status);
    this.counts[this.lastCode]++;
    this.builder ??= new TableBuilder();
    this.builder.add(hash, words, start, count, this.lastCode);
  }

  /** Visits the names that `other` lacks or gives another value, and returns how many the rest are. */
  walkChanges(other: Snapshot, visit: Visit): Generator<void, number> {
    const isAlike = (code: number, otherCode: number): boolean =>
      this.values[code] === other.values[otherCode];
    return this.table.walkChanges(other.table, isAlike, visit);
  }

  setDates(name: string, { kind, dates }: DomainDates): void {
    this.dateTable ??= NameTable.create(DATE_FIELDS.length);
    this.dateTable.set(key.set(name), name.length - cutOf(this.zone), kind, dates);
  }

  /** Ends bulk loading. */
  *seal(): Generator<void> {
    const { builder, table } = this;
    this.builder = undefined;
    if (builder && table.size > 0) throw new Error('names were added to a snapshot that is not new');
    if (builder) table.follow(yield* builder.build(table.seed, (a, b) => this.mergeCodes(a, b)));
    yield* table.seal();
    if (this.dateTable) yield* this.dateTable.seal();
  }

  private noteParent(name: NameKey, length: number): void {
    if (name.labelLength >= length && this.zone !== ROOT) return;
    const parent = parentOf(name.toString());
    if (parent === ROOT || this.parents.size <= MAX_PARENTS) this.parents.add(parent);
  }

  /** For a name that was added twice. */
  private mergeCodes(first: number, second: number): number {
    const merged =
      first === second ? first : this.codeOf(mergeStatuses(this.values[first], this.values[second]));
    this.counts[first]--;
    this.counts[second]--;
    this.counts[merged]++;
    return merged;
  }

  private codeOf(value: string): number {
    this.codes ??= new Map(this.values.slice(1).map((known, position) => [known, position + 1]));
    let code = this.codes.get(value);
    if (code === undefined) {
      code = this.values.length;
      this.values.push(value);
      this.codes.set(value, code);
      this.counts.push(0);
    }
    return code;
  }
}
