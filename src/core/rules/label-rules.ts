import { createHash } from 'node:crypto';
import { MAX_LABEL, type NameKey } from '../names/key.js';
import { invalidName, type Untaken } from '../verdict.js';
import { objectToLabel, type IdnTable } from './idn-table.js';
import { indexLabelOf, isAscii } from './variant-key.js';
import { matchesUnicode, type Patterns } from './patterns.js';

type Name = NonNullable<NameKey['name']>;

/** What a zone's policy has beyond lengths and switches. */
export interface LabelRules {
  /** A new IDN has to fit one of them. */
  tables?: IdnTable[];
  blockVariants?: boolean;
  patterns?: Patterns;
}

/** What those rules make of one internationalized label. */
export interface Inspection {
  refusal: Untaken | undefined;
  matchesPattern: boolean;
  /** Its index labels, each under the zone. */
  indexNames: string[];
}

export const DIGEST = 'ix--';

/**
 * The index labels that a label has, in any table. An ASCII one stands as it is. Any other is a digest, spelled as no
 * label that is on sale can be.
 */
export function indexLabelsOf({ tables = [], blockVariants }: LabelRules, label: string): string[] {
  const labels = (blockVariants ? tables : []).map((table, position) => {
    const index = indexLabelOf(table, label);
    if (isAscii(index) && index.length > 0 && index.length <= MAX_LABEL) return index;
    return `${DIGEST}${createHash('sha256').update(`${position} ${index}`).digest('hex').slice(0, 20)}`;
  });
  return [...new Set(labels)];
}

/** Remembers what it found for as long as a name is kept, as those in the packet loop's LRU are. */
export class Inspector {
  private readonly found = new WeakMap<Name, Inspection>();

  constructor(
    private readonly rules: LabelRules,
    private readonly zone: string,
  ) {}

  inspect(name: Name): Inspection {
    return this.found.get(name) ?? this.examine(name);
  }

  private examine(name: Name): Inspection {
    const { rules } = this;
    const [label] = (name.unicode ?? name.ascii).split('.');
    const objection = rules.tables && objectToLabel(rules.tables, label);
    const inspection = {
      refusal: objection ? invalidName('not-in-table', objection) : undefined,
      matchesPattern: !!rules.patterns && matchesUnicode(rules.patterns, label),
      indexNames: indexLabelsOf(rules, label).map((index) => `${index}.${this.zone}`),
    };
    this.found.set(name, inspection);
    return inspection;
  }
}
