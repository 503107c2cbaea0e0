import type { Snapshot } from './snapshots/snapshot.js';
import type { NameKey } from './names/key.js';
import { disagree, readSchedule, stretchAt, UNCLEAR, type Listing } from './rules/schedule.js';
import type { Link } from './served-zone.js';
import { ABSENT } from './table/name-table.js';
import type { Available } from './verdict.js';

/** What one or more lists say of a name on one day, as the verdicts that it comes to. */
class Listed {
  readonly definitive: Available;
  readonly estimate: Available;
  private joined: WeakMap<Listed, Listed> | undefined;

  constructor(private readonly listing: Listing) {
    this.definitive = { availability: 'available', premium: listing.premium, isEstimate: false };
    this.estimate = { ...this.definitive, isEstimate: true };
  }

  /** Together with what another list says. Only the first call for a pair allocates. */
  join(other: Listed): Listed {
    this.joined ??= new WeakMap();
    let both = this.joined.get(other);
    if (both === undefined) {
      const mine = this.listing;
      const theirs = other.listing;
      const isClear = !mine.isUnclear && !theirs.isUnclear && !disagree(mine.premium, theirs.premium);
      both = isClear ? new Listed({ premium: { ...theirs.premium, ...mine.premium } }) : NO_PRICE;
      this.joined.set(other, both);
    }
    return both;
  }
}

const NO_PRICE = new Listed(UNCLEAR);

interface Dated {
  listed: Listed;
  until: number;
}

/** By the snapshot that has the price, and its code there. */
const schedules = new WeakMap<Snapshot, Dated[][]>();

function datedIn(schedule: string): Dated[] {
  return readSchedule(schedule).map((stretch) => ({ listed: new Listed(stretch), until: stretch.until }));
}

function listedAt(snapshot: Snapshot, code: number, clock: Float64Array): Listed {
  if (!schedules.has(snapshot)) schedules.set(snapshot, []);
  const byCode = schedules.get(snapshot) as Dated[][];
  byCode[code] ??= datedIn(snapshot.values[code]);
  return stretchAt(byCode[code], clock).listed;
}

/** What the price lists make of the first `length` octets of a name. The same prices give the same object. */
export function premiumIn(
  chain: Link | undefined,
  key: NameKey,
  length: number,
  clock: Float64Array,
): Listed | undefined {
  let found: Listed | undefined;
  let precedence = 0;
  for (let link = chain; link !== undefined; link = link.next) {
    if (found !== undefined && link.precedence > precedence) break;
    const code = link.table.get(key, length - link.cut);
    if (code === ABSENT) continue;
    const listed = link.isAmbiguous ? NO_PRICE : listedAt(link.snapshot, code, clock);
    found = found === undefined ? listed : found.join(listed);
    precedence = link.precedence;
  }
  return found;
}
