import { domainToUnicode } from 'node:url';
import { Snapshot } from '../snapshots/snapshot.js';
import { MAX_NAME, NameKey } from '../names/key.js';
import { toUnicode } from '../names/name.js';
import { ABSENT, NameTable } from '../table/name-table.js';
import { indexLabelsOf, type LabelRules } from './label-rules.js';

/** An index label can cost a tenth of a millisecond. */
const STEP_NAMES = 16;

const key = new NameKey();

/**
 * Counts the names of one snapshot that have each index label, so that a set of variants is free again when its last
 * holder goes. An ASCII name that is its own index label is left out, since the snapshot has it. Names are as that
 * snapshot's table has them, without its zone.
 */
export class VariantCounter {
  /** The codes in its table are the counts. */
  readonly counts = new Snapshot({});
  isFilled = false;

  /** The names that are in the counts. So it does no harm to hear of one twice. */
  private readonly counted = NameTable.create();
  private readonly hasAsciiVariants: boolean;

  constructor(
    private readonly snapshot: Snapshot,
    private readonly rules: LabelRules,
  ) {
    this.hasAsciiVariants = !!rules.tables?.some(({ changesAscii }) => changesAscii);
  }

  /** Counts all names, a few at each step. One that changes meanwhile has to be given to `update`. */
  *fill(): Generator<void> {
    const found: string[] = [];
    const walk = this.snapshot.table.walk((name) => {
      if (name.international || this.hasAsciiVariants) found.push(name.toString());
    });
    for (let isDone = false; !isDone || found.length > 0; yield) {
      if (found.length === 0) isDone = !!walk.next().done;
      for (const name of found.splice(-STEP_NAMES)) this.update(name);
    }
    yield* this.counts.seal();
    yield* this.counted.seal();
    this.isFilled = true;
  }

  /** Catches up with the snapshot's status for a name or a bare label. */
  update(name: string): void {
    if (!name.startsWith('xn--') && !this.hasAsciiVariants) return;
    const { table } = this.counts;
    const change = Number(this.snapshot.table.get(key.set(name)) !== ABSENT) - this.counted.get(key);
    const indexNames = change === 0 ? [] : this.indexNamesOf(name);
    if (indexNames.length > 0) this.counted.set(key, key.length, change > 0 ? 1 : ABSENT);
    for (const index of indexNames) table.set(key.set(index), index.length, table.get(key) + change);
  }

  private indexNamesOf(name: string): string[] {
    const [ascii] = name.split('.', 1);
    const label = ascii.startsWith('xn--') ? domainToUnicode(ascii) || (toUnicode(ascii) ?? ascii) : ascii;
    return indexLabelsOf(this.rules, label)
      .map((index) => index + name.slice(ascii.length))
      .filter((index) => index !== name && index.length <= MAX_NAME);
  }
}
