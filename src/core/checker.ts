import { stateOf } from './claims/claim.js';
import { monotonicNow } from './clock.js';
import { COUNTER, type Counters } from './counters.js';
import type { Dataset } from './dataset.js';
import { NameKey, type Form } from './names/key.js';
import { loadKey, parentOf, parseName, type Name } from './names/name.js';
import {
  cannotTell,
  isNotServed,
  syntaxVerdict,
  VerdictId,
  verdictOf,
  type Taken,
  type Verdict,
} from './verdict.js';

/** A verdict, with what a sibling added to it. */
export type Checked<Details = unknown> = Verdict & {
  details?: Details;
  /** Present if the sibling answered: until when its answer holds, by `monotonicNow`. */
  until?: number;
};

/** Whoever is asked about names under no local zone. It never rejects: a failure is a verdict. */
export interface Sibling<Details> {
  check(name: Name): Promise<Checked<Details>>;
}

/** Answers "is this name free?" for every front. The packet loop alone asks the dataset directly. */
export class Checker<Details = unknown> {
  private readonly key = new NameKey();
  private readonly clock = new Float64Array(2);

  constructor(
    private readonly source: { readonly dataset: Dataset | undefined },
    private readonly counters: Counters,
    private readonly sibling?: Sibling<Details>,
  ) {}

  get dataset(): Dataset | undefined {
    return this.source.dataset;
  }

  /** A promise only if the sibling has to be asked. */
  check(text: string): Checked<Details> | Promise<Checked<Details>> {
    const name = parseName(text);
    const verdict = this.judge(name);
    if (!isNotServed(verdict) || !this.sibling || typeof name !== 'object') return this.count(verdict);
    const held = this.heldHere(name, false);
    if (held) return this.count(held);
    return this.sibling
      .check(name)
      .then((found) =>
        this.count((found.availability === 'available' && this.heldHere(name, true)) || found),
      );
  }

  /** A promise only if the sibling has to be asked about one of them. */
  checkAll(texts: readonly string[]): Checked<Details>[] | Promise<Checked<Details>[]> {
    const checks = texts.map((text) => this.check(text));
    const isSettled = (check: (typeof checks)[number]): check is Checked<Details> =>
      !(check instanceof Promise);
    return checks.every(isSettled) ? checks : Promise.all(checks.map(async (check) => check));
  }

  /** What the local data alone says. */
  judge(name: Name | Form): Verdict {
    const { dataset } = this.source;
    if (!dataset) return cannotTell('not-loaded');
    if (typeof name !== 'object') return verdictOf(syntaxVerdict(name));
    this.clock[0] = Date.now();
    this.clock[1] = monotonicNow();
    const zone = dataset.zones.locate(loadKey(this.key, name));
    const id = dataset.judge(this.key, zone, this.clock);
    return zone && id > VerdictId.Available
      ? takenBy(id, name, zone.name, zone.delegations)
      : dataset.explain(id, this.key, zone);
  }

  /** For a name under no local zone. A bare label counts only once the name is known to be registrable. */
  heldHere(name: Name, isRegistrable: boolean): Taken | undefined {
    const claim = this.dataset?.claimElsewhere(loadKey(this.key, name), isRegistrable);
    return claim ? takenBy(claim, name, parentOf(name.ascii), false) : undefined;
  }

  private count<T extends Verdict>(verdict: T): T {
    this.counters[COUNTER.lookups[verdict.availability]]++;
    return verdict;
  }
}

function takenBy(claim: number, { ascii, unicode }: Name, zone: string, delegations: boolean): Taken {
  const { availability, statuses, code } = stateOf(claim, delegations);
  return { availability, ascii, unicode, zone, statuses, code };
}
