import { ROOT, type Snapshot } from '../../core/snapshots/snapshot.js';
import { runSteps } from '../../core/steps.js';
import { formatCount, quote } from '../../core/text.js';
import { isAmbiguous } from '../../zones/plans.js';
import type { FeedContext } from '../feed.js';
import { firstOf } from '../../zones/review.js';
import type { FileSource } from './file-source.js';
import { findRivals, type Rivals } from './rival-prices.js';

/** So many pairs of lists get a warning each. */
const MAX_PAIRS = 10;

/** Tells the operator what shows only beside the other files and zones. Lookups withhold these prices by themselves. */
export class PriceWatch {
  /** How many pairs of lists disagree. */
  rivalCount = 0;
  private compared = new WeakSet<Snapshot>();
  private comparedCount = 0;
  private lastRefusal: string | undefined;

  constructor(
    private readonly files: ReadonlyMap<string, FileSource>,
    private readonly context: Pick<FeedContext, 'manager' | 'log'>,
  ) {}

  /** The lists of bare labels that are named like a served zone. */
  ambiguous(isServed = (zone: string): boolean => this.context.manager.isServed(zone)): FileSource[] {
    return [...this.files.values()].filter(({ handle, boundTo }) => {
      const state = handle.states.get(ROOT);
      return state && boundTo === undefined && isAmbiguous(state, isServed);
    });
  }

  /** Why those are refused, if there are any. */
  refusal(isServed?: (zone: string) => boolean): string | undefined {
    const messages = this.ambiguous(isServed).map(
      ({ path, handle }) =>
        `${path}: it is named like the zone ${handle.source.namedFor}, but its bare labels would count in every zone, so they have no price (write {zone} in its path, as in premium/{zone}.csv, or rename it)`,
    );
    return firstOf(messages) || undefined;
  }

  /** Logs what is new. A load that `isAsked` for reports the refusal itself, and repeats the warnings. */
  async warn(isAsked: boolean): Promise<void> {
    const { log } = this.context;
    const refusal = this.refusal();
    if (refusal && !isAsked && refusal !== this.lastRefusal) log.error(refusal);
    this.lastRefusal = refusal;

    const ambiguous = new Set(this.ambiguous());
    const lists = [...this.files.values()].filter(
      (file) => file.kind === 'prices' && !file.handle.source.isStandard && !ambiguous.has(file),
    );
    const tables = lists.flatMap((file) =>
      file.handle.current.flatMap(({ accepted }) => (accepted ? { file, snapshot: accepted.snapshot } : [])),
    );
    const isSame =
      tables.length === this.comparedCount && tables.every(({ snapshot }) => this.compared.has(snapshot));
    if (isSame && !isAsked) return;
    this.compared = new WeakSet(tables.map(({ snapshot }) => snapshot));
    this.comparedCount = tables.length;
    const found = new Map<string, Rivals>();
    await runSteps(findRivals(tables, found));
    this.rivalCount = found.size;
    for (const { files, entry, count } of [...found.values()].slice(0, MAX_PAIRS)) {
      const places = await Promise.all(files.map((file) => file.placeOf(entry)));
      const more = count > 1 ? ` (${formatCount(count)} such names)` : '';
      log.warn(
        `${places.join(' and ')}: ${quote(entry)} has two prices for the same day, so neither holds${more}`,
      );
    }
    if (found.size > MAX_PAIRS)
      log.warn(`${formatCount(found.size - MAX_PAIRS)} more pairs of price lists disagree`);
  }
}
