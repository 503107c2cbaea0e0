import { stateOf, StatusId, type NameState } from './status/name-status.js';
import { monotonicNow } from './clock.js';
import { COUNTER, type Counters } from './counters.js';
import type { Dataset } from './dataset.js';
import { LabelFault, MAX_NAME, NameKey, type Form } from './names/key.js';
import type { Address } from './net/address.js';
import { Evidence, type ServedZone, statusIn } from './served-zone.js';
import { loadKey, parentOf, parseName, type Name } from './names/name.js';
import { REASONS } from './reasons.js';
import type { Offer } from './rules/prices.js';
import { priceOf } from './rules/pricing.js';
import { after, mapNames } from './steps.js';
import { Prefetcher } from './table/prefetcher.js';
import {
  cannotTell,
  isNotServed,
  isTaken,
  syntaxVerdict,
  VerdictId,
  verdictOf,
  type Available,
  type Taken,
  type Untaken,
  type Verdict,
} from './verdict.js';

/** A verdict, with what an upstream added to it. */
export type Checked<Details = unknown> = Verdict & {
  details?: Details;
  /** Present if an upstream answered: until when its answer holds, by `monotonicNow`. */
  until?: number;
  /** Some upstream has not had its say, and may yet call the name taken or premium. No policy makes it definitive. */
  isPartial?: boolean;
};

/** A verdict without its name. Many names share the object. */
export type SharedVerdict = NameState | Untaken;

/** So many zones' cache misses overlap. */
const ZONES_AT_ONCE = 64;

/** With false, only what costs no quota is asked upstream. `fresh` is for a checkout, and passes every cache. */
export type Confirm = boolean | 'fresh';

/** Calls `ask`, unless too much waits for this upstream already: then it gives undefined. */
export type Wait = <T>(upstream: object, ask: () => T | Promise<T>) => T | Promise<T> | undefined;

/** Who asks, and for what. */
export interface Asker {
  client?: Address;
  confirm?: Confirm;
  /** From a listener that has to bound what waits for each upstream. */
  wait?: Wait;
}

/** The upstreams. `zone` is undefined for a name under no served zone. */
export interface Confirmer<Details> {
  /** For a name that is not directly under a served zone: its public suffix as a zone, if an upstream takes them all. */
  zoneOnDemand(name: Name, outer: ServedZone | undefined): ServedZone | undefined;
  /** Undefined if none is there for the name. It never rejects: a failure is a verdict. */
  confirm(
    name: Name,
    zone: string | undefined,
    asker: Asker,
  ): Checked<Details> | Promise<Checked<Details>> | undefined;
  /** Hears why a name that an upstream has confirmed has no price. */
  noteDoubt(zone: string | undefined, doubt: string): void;
}

/** Answers "is this name free?" for every listener. The packet loop alone asks the dataset directly. */
export class Checker<Details = unknown> {
  private readonly key = new NameKey();
  private readonly prefetcher = new Prefetcher();
  private readonly tickets = new Int32Array(ZONES_AT_ONCE);
  /** Kept so that the compiler cannot drop the reads of `touch`. */
  private sum = 0;
  private readonly clock = new Float64Array(2);
  /** The zone and the verdict of the name that was last judged. */
  private zone: ServedZone | undefined;
  private id = VerdictId.NotServed;

  constructor(
    private readonly source: { readonly dataset: Dataset | undefined },
    private readonly counters: Counters,
    private readonly upstreams?: Confirmer<Details>,
  ) {}

  get dataset(): Dataset | undefined {
    return this.source.dataset;
  }

  /** A promise only if an upstream has to be asked. */
  check(text: string, asker: Asker = {}): Checked<Details> | Promise<Checked<Details>> {
    const name = parseName(text);
    const verdict = this.judge(name, true);
    const { zone } = this;
    if (asker.confirm === 'fresh' && typeof name === 'object' && verdict.availability === 'registered')
      return this.checkDropped(name, verdict, asker);
    if (typeof name !== 'object' || !(isNotServed(verdict) || this.id === VerdictId.Ask)) {
      if (zone?.upstream) Atomics.add(zone.upstream, 0, 1);
      return this.count(verdict);
    }
    const held = (zone ?? this.dataset?.forwards) && this.heldHere(name, false);
    const said = held || this.upstreams?.confirm(name, zone?.name, asker);
    if (said instanceof Promise) return said.then((found) => this.count(this.combine(name, found)));
    return this.count(said ? this.combine(name, said) : zone ? cannotTell('unconfirmed') : verdict);
  }

  /** A promise only if an upstream has to be asked about one of them, or if they take turns with other work. */
  checkAll(texts: readonly string[], asker?: Asker): Checked<Details>[] | Promise<Checked<Details>[]> {
    type Check = ReturnType<typeof this.check>;
    const isSettled = (check: Check): check is Checked<Details> => !(check instanceof Promise);
    const settle = (checks: Check[]): Checked<Details>[] | Promise<Checked<Details>[]> =>
      checks.every(isSettled) ? checks : Promise.all(checks.map(async (check) => check));
    return after(
      mapNames(texts, String, (text) => this.check(text, asker)),
      settle,
    );
  }

  /**
   * What `check` says of one label under each of these zones, with the label read and hashed once. A name gets no
   * verdict if it needs more: its label is not plain ASCII, its zone is not served here, or an upstream decides.
   */
  checkLabel(label: string, zones: readonly (ServedZone | undefined)[]): (SharedVerdict | undefined)[] {
    const { dataset, key, prefetcher, tickets } = this;
    const name = parseName(label);
    const isPlain = typeof name === 'object' && name.ascii === label && name.characters === label.length;
    if (!dataset || !isPlain || name.unicode || name.fault !== LabelFault.None) return [];
    loadKey(key, name);
    this.readClock();
    const { directory } = dataset;
    const verdicts = new Array<SharedVerdict | undefined>(zones.length);
    for (let start = 0; start < zones.length; start += ZONES_AT_ONCE) {
      const end = Math.min(zones.length, start + ZONES_AT_ONCE);
      // In a tight loop, the processor waits for all of these zones at once.
      for (let at = start; at < end; at++) {
        const zone = zones[at];
        if (zone) this.sum ^= zone.touch() ^ zone.name.length;
      }
      // Nearly all tables share a seed. A zone whose table has another gets no ticket.
      zones[start]?.statuses?.table.hash(key, label.length);
      for (let at = start; at < end; at++) {
        const zone = zones[at];
        tickets[at - start] =
          zone && key.packedLength === label.length ? directory.queue(zone.number, key, prefetcher) : -1;
      }
      prefetcher.run();
      for (let at = start; at < end; at++)
        verdicts[at] = this.judgeUnder(dataset, zones[at], tickets[at - start]);
    }
    prefetcher.forget();
    return verdicts;
  }

  /**
   * What the local data alone says. With `mayAsk`, what it leaves to an upstream is `unconfirmed`. With `isDropped`, it
   * is what that data would say if no zone file, or other copy, had the name.
   */
  judge(name: Name | Form, mayAsk = false, isDropped = false): Verdict {
    const { dataset } = this.source;
    this.zone = undefined;
    this.id = VerdictId.NotServed;
    if (!dataset) return cannotTell('not-loaded');
    if (typeof name !== 'object') return verdictOf(syntaxVerdict(name));
    this.readClock();
    const zone = this.locate(dataset, name);
    this.zone = zone;
    const known = isDropped ? statusIn(zone?.firmStatuses, this.key) : undefined;
    const id = dataset.judge(this.key, zone, this.clock, mayAsk, known, isDropped);
    this.id = id;
    return zone && id > VerdictId.Available
      ? takenBy(id, name, zone.name, zone.delegations)
      : dataset.explain(id === VerdictId.Ask ? VerdictId.Unconfirmed : id, this.key, zone, this.clock);
  }

  /** For a name under no local zone. A bare label counts only once the name is known to be registrable. */
  heldHere(name: Name, isRegistrable: boolean): Taken | undefined {
    const status = this.dataset?.statusElsewhere(loadKey(this.key, name), isRegistrable);
    return status ? takenBy(status, name, parentOf(name.ascii), false) : undefined;
  }

  private readClock(): void {
    this.clock[0] = Date.now();
    this.clock[1] = monotonicNow();
  }

  private judgeUnder(
    dataset: Dataset,
    zone: ServedZone | undefined,
    ticket: number,
  ): SharedVerdict | undefined {
    const { key, clock } = this;
    if (!zone || key.labelLength + 1 + zone.nameLength > MAX_NAME) return undefined;
    const isAbsent = ticket >= 0 && this.prefetcher.isAbsent(ticket);
    const id = dataset.judge(
      key.moveUnder(zone.name),
      zone,
      clock,
      true,
      isAbsent ? StatusId.None : undefined,
    );
    if (id === VerdictId.Ask) return undefined;
    if (zone.upstream) Atomics.add(zone.upstream, 0, 1);
    return this.count(
      id > VerdictId.Available
        ? stateOf(id as number, zone.delegations)
        : dataset.explain(id, key, zone, clock),
    );
  }

  private locate(dataset: Dataset, name: Name): ServedZone | undefined {
    const key = loadKey(this.key, name);
    const zone = dataset.zones.locate(key);
    const isDirect = zone !== undefined && key.length <= key.labelLength + 1 + zone.nameLength;
    return isDirect ? zone : (this.upstreams?.zoneOnDemand(name, zone) ?? zone);
  }

  /** A name that a zone file has may have been dropped since. Only the registry's definitive word frees it. */
  private async checkDropped(name: Name, local: Verdict, asker: Asker): Promise<Checked<Details>> {
    this.judge(name, true, true);
    const mayAsk = this.id === VerdictId.Ask && !this.heldHere(name, false);
    const said = mayAsk ? await this.upstreams?.confirm(name, this.zone?.name, asker) : undefined;
    if (said?.availability !== 'available' || said.isEstimate)
      return this.count(said && isTaken(said) ? said : local);
    return this.count(this.combine(name, said, true));
  }

  /** Merges an upstream's answer with the local data, which may have changed while it was awaited. */
  private combine(name: Name, said: Checked<Details>, isDropped = false): Checked<Details> {
    const isUnasked = said.code === 'unconfirmed';
    if (said.availability !== 'available' && !isUnasked) return said;
    const local = this.judge(name, false, isDropped);
    const { zone } = this;
    const isOpen = zone !== undefined && zone.isWhole;
    // The upstream may know of a level, or of a zone, that is not known here.
    const isBeyond = isNotServed(local) || (isOpen && local.code === 'too-deep');
    const held = isBeyond && !isUnasked ? this.heldHere(name, true) : undefined;
    if (isBeyond) return held ?? (said.availability === 'available' ? this.price(said, {}, zone) : said);
    if (said.availability !== 'available' || !isOpen || isTaken(local) || local.availability === 'invalid')
      return local;
    const isWhole = local.availability === 'available' && zone.evidence === Evidence.Whole;
    const isEstimate = said.isPartial ?? !(zone.definitive ?? (isWhole || !said.isEstimate));
    const own = this.dataset?.offerOf(this.key, zone, this.clock) ?? {};
    return this.price({ ...said, isEstimate }, own, zone);
  }

  private price(
    said: Checked<Details> & Available,
    own: Offer,
    zone: ServedZone | undefined,
  ): Checked<Details> {
    const { premium, standard, code, doubt } = priceOf({ own, said, retail: zone?.retail });
    if (code) this.counters[COUNTER.prices.unpriced]++;
    if (code ?? doubt) this.upstreams?.noteDoubt(zone?.name, doubt ?? REASONS.available.unpriced);
    return { ...said, premium, standard, code };
  }

  private count<T extends SharedVerdict>(verdict: T): T {
    this.counters[COUNTER.lookups[verdict.availability]]++;
    return verdict;
  }
}

function takenBy(status: number, { ascii, unicode }: Name, zone: string, delegations: boolean): Taken {
  const { availability, statuses, code } = stateOf(status, delegations);
  return { availability, ascii, unicode, zone, statuses, code };
}
