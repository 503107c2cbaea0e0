import { NameKey } from '../names/key.js';
import { NameTable, type TableImage, type TablePatch } from '../table/name-table.js';
import { ABSENT } from '../table/shard.js';
import { ClaimCodes, sourceKey, type Claim } from './codes.js';
import { type Outline, setOutline } from './outlines.js';

/** Claims in a form that can be sent to another thread without copying the names. */
export interface ClaimsImage {
  names: TableImage;
  labels: TableImage;
  outlines?: TableImage;
  sets: (readonly Claim[])[];
  counts: number[];
}

/** What readers need to keep up with the writer, beyond what they see in shared memory. */
export interface ClaimsPatch {
  names: TablePatch;
  labels: TablePatch;
  outlines?: TablePatch;
  firstCode: number;
  sets: (readonly Claim[])[];
}

/** A source's new claim on a name, or with `released`, the end of its claim. */
export type Change = { name: string; outline?: Outline } & (
  (Claim & { released?: undefined }) | (Pick<Claim, 'feed' | 'source'> & { released: true })
);

/** Which source says what of which name. All threads read it, and one at a time writes. */
export class Claims {
  private readonly key = new NameKey();
  private patchedCodes: number;

  private constructor(
    readonly names: NameTable,
    /** Bare labels, which are reserved in every zone. */
    readonly labels: NameTable,
    readonly codes: ClaimCodes,
    /** How many names have each code. Only the writer's is kept current. */
    private readonly counts: number[],
    /** Only where details are served. */
    public outlines?: NameTable,
  ) {
    this.patchedCodes = codes.sets.length;
  }

  /** Empty, and set for bulk loading until `seal`. */
  static create(): Claims {
    return new Claims(NameTable.create(256), NameTable.create(1), new ClaimCodes(), []);
  }

  static from({ names, labels, outlines, sets, counts }: ClaimsImage): Claims {
    return new Claims(
      new NameTable(names),
      new NameTable(labels),
      new ClaimCodes(sets),
      Array.from(counts, (count) => count ?? 0),
      outlines && new NameTable(outlines),
    );
  }

  get image(): ClaimsImage {
    const { names, labels, outlines, codes, counts } = this;
    return { names: names.image, labels: labels.image, outlines: outlines?.image, sets: codes.sets, counts };
  }

  get size(): number {
    return this.names.size + this.labels.size;
  }

  get byteLength(): number {
    return this.names.byteLength + this.labels.byteLength + (this.outlines?.byteLength ?? 0);
  }

  /** How many names have a claim of this kind. */
  count(matches: (claim: Claim) => boolean): number {
    return this.counts.reduce(
      (sum, count, code) => (this.codes.sets[code].some(matches) ? sum + count : sum),
      0,
    );
  }

  get(key: NameKey): number {
    return this.tableOf(key).get(key);
  }

  /** What one source says of a name. */
  claimOf(name: string, { feed, source }: Pick<Claim, 'feed' | 'source'>): Claim | undefined {
    return this.codes.sets[this.get(this.key.set(name))].find(
      (claim) => claim.feed === feed && claim.source === source,
    );
  }

  /** A copy that later changes leave alone, without the outlines. */
  clone(): Claims {
    const { names, labels, codes, counts } = this;
    return Claims.from({ names: names.copy(), labels: labels.copy(), sets: codes.sets, counts });
  }

  /** Adds the claims that `code` stands for to those on a name. */
  add(key: NameKey, code: number): void {
    const before = this.get(key);
    this.set(key, before, this.codes.union(before, code));
  }

  /** No source can touch the claim of another. */
  apply({ name, outline, ...change }: Change): void {
    this.key.set(name);
    if (outline && this.outlines) setOutline(this.outlines, this.key, outline);
    const before = this.get(this.key);
    const others = this.codes.sets[before].filter((claim) => sourceKey(claim) !== sourceKey(change));
    this.set(this.key, before, this.codes.codeOf(change.released ? others : [...others, change]));
  }

  /** Visits every name and label, a few at each step. */
  *walk(visit: (key: NameKey, code: number) => void): Generator<void> {
    yield* this.names.walk(visit);
    yield* this.labels.walk(visit);
  }

  /**
   * Takes over claims from another table, a few at each step. `choose` picks among the claims there, given the name's
   * group and the claims that it has here. No other thread may read this table yet.
   */
  *adopt(
    other: Claims,
    groupOf: (key: NameKey) => number,
    choose: (theirs: readonly Claim[], group: number, ours: readonly Claim[]) => Claim[],
  ): Generator<void> {
    const chosen: number[][][] = [];
    this.names.unseal();
    yield* other.walk((key, theirs) => {
      const [group, ours] = [groupOf(key), this.get(key)];
      const byOurs = ((chosen[group] ??= [])[theirs] ??= []);
      byOurs[ours] ??= this.codes.codeOf([
        ...this.codes.sets[ours],
        ...choose(other.codes.sets[theirs], group, this.codes.sets[ours]),
      ]);
      this.set(key, ours, byOurs[ours]);
    });
    yield* this.seal();
  }

  *seal(): Generator<void> {
    yield* this.names.seal();
    yield* this.labels.seal();
  }

  takePatch(): ClaimsPatch {
    const firstCode = this.patchedCodes;
    this.patchedCodes = this.codes.sets.length;
    const sets = this.codes.sets.slice(firstCode);
    const { names, labels, outlines } = this;
    return {
      names: names.takePatch(),
      labels: labels.takePatch(),
      outlines: outlines?.takePatch(),
      firstCode,
      sets,
    };
  }

  applyPatch({ names, labels, outlines, firstCode, sets }: ClaimsPatch): void {
    this.codes.extend(firstCode, sets);
    this.names.applyPatch(names);
    this.labels.applyPatch(labels);
    if (outlines) this.outlines?.applyPatch(outlines);
  }

  private tableOf(key: NameKey): NameTable {
    return key.labelLength < key.length ? this.names : this.labels;
  }

  private set(key: NameKey, before: number, after: number): void {
    if (after === before) return;
    this.tableOf(key).set(key, after);
    if (before !== ABSENT) this.counts[before]--;
    if (after !== ABSENT) this.counts[after] = (this.counts[after] ?? 0) + 1;
  }
}
