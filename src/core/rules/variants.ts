import { domainToUnicode } from 'node:url';
import type { Claims } from '../claims/claims.js';
import { MAX_NAME, NameKey } from '../names/key.js';
import { toUnicode } from '../names/name.js';
import { ABSENT, NameTable, type TableImage } from '../table/name-table.js';
import { MAX_CODE } from '../table/shard.js';
import { policyOf, type Rules } from '../zones.js';
import { LabelFilter } from './label-filter.js';
import { DIGEST, indexNamesOf, type LabelRules } from './label-rules.js';

export interface VariantsImage {
  counts: TableImage;
  filter: Int32Array;
}

/** With more ASCII labels than this that have a taken variant, the filter saves less. */
const FILTERED_LABELS = 65_536;

/** How many taken names have each index name. All threads read it, and one writes. */
export class Variants {
  private constructor(
    readonly counts: NameTable,
    /** Of the index names that are no digests. */
    private readonly filter: LabelFilter,
  ) {}

  static create(): Variants {
    return new Variants(NameTable.create(256), LabelFilter.create(FILTERED_LABELS));
  }

  static from({ counts, filter }: VariantsImage): Variants {
    return new Variants(new NameTable(counts), new LabelFilter(filter));
  }

  get image(): VariantsImage {
    return { counts: this.counts.image, filter: this.filter.words };
  }

  has(indexName: NameKey, isDigest: boolean): boolean {
    return (isDigest || this.filter.mayHave(indexName)) && this.counts.get(indexName) !== ABSENT;
  }

  add(indexName: NameKey, isDigest: boolean, change: number): void {
    if (!isDigest) this.filter.add(indexName);
    const count = this.counts.get(indexName);
    // A count that has overflowed stays.
    if (count < MAX_CODE) this.counts.set(indexName, count + change);
  }
}

/**
 * Counts the taken names that have each index label, so that a set of variants is free again when its last holder goes.
 * An ASCII name that is its own index label is left out, since the claims have it.
 */
export class VariantCounter {
  readonly variants = Variants.create();

  /** The names that are in the counts. So it does no harm to hear of one twice. */
  private readonly counted = NameTable.create(256);
  private readonly key = new NameKey();
  private readonly hasAsciiVariants: boolean;

  private constructor(
    private readonly claims: Claims,
    private readonly zones: ReadonlyMap<string, LabelRules>,
  ) {
    this.hasAsciiVariants = [...zones.values()].some(({ tables = [] }) =>
      tables.some(({ changesAscii }) => changesAscii),
    );
  }

  /** Undefined if none of these zones blocks variants. */
  static create(claims: Claims, zones: readonly string[], rules: Rules): VariantCounter | undefined {
    const blocking = zones
      .map((zone) => [zone, policyOf(rules, zone)] as const)
      .filter(([, { blockVariants }]) => blockVariants);
    return blocking.length > 0 ? new VariantCounter(claims, new Map(blocking)) : undefined;
  }

  /** Counts all names, a few at each step. One that changes meanwhile has to be given to `update`. */
  *fill(): Generator<void> {
    yield* this.claims.walk((key) => {
      if (key.international || this.hasAsciiVariants) this.update(key.toString());
    });
    yield* this.variants.counts.seal();
    yield* this.counted.seal();
  }

  /** Catches up with the claims on a name or a bare label. */
  update(name: string): void {
    const { key, variants, counted } = this;
    if (!name.startsWith('xn--') && !this.hasAsciiVariants) return;
    const change = Number(this.claims.get(key.set(name)) !== ABSENT) - counted.get(key);
    const indexNames = change === 0 ? [] : this.indexNamesOf(name);
    if (indexNames.length === 0) return;
    counted.set(key, change > 0 ? 1 : ABSENT);
    counted.takePatch();
    for (const indexName of indexNames)
      variants.add(key.set(indexName), indexName.startsWith(DIGEST), change);
  }

  private indexNamesOf(name: string): string[] {
    const [ascii] = name.split('.', 1);
    const label = ascii.startsWith('xn--') ? domainToUnicode(ascii) || (toUnicode(ascii) ?? ascii) : ascii;
    const zones = ascii === name ? [...this.zones.keys()] : [name.slice(ascii.length + 1)];
    return zones.flatMap((zone) =>
      indexNamesOf(this.zones.get(zone) ?? {}, label, zone).filter(
        (indexName) => indexName !== `${ascii}.${zone}` && indexName.length <= MAX_NAME,
      ),
    );
  }
}
