import { COUNTER, type Counters } from './counters.js';
import type { Dataset } from './dataset.js';
import { NameKey, type Form } from './names/key.js';
import { loadKey, parseName, type Name } from './names/name.js';
import { cannotTell, isNotServed, syntaxVerdict, VerdictId, verdictOf, type Verdict } from './verdict.js';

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
  private readonly clock = new Float64Array(1);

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
    return this.sibling.check(name).then((found) => this.count(found));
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
    const zone = dataset.zones.locate(loadKey(this.key, name));
    const id = dataset.judge(this.key, zone, this.clock);
    const state = id > VerdictId.Available ? dataset.stateOf(id, zone) : undefined;
    if (!state) return dataset.explain(id, this.key, zone);
    return {
      availability: state.availability,
      ascii: name.ascii,
      unicode: name.unicode,
      zone: dataset.zones.list[zone].name,
      statuses: state.statuses,
      code: state.code,
    };
  }

  private count<T extends Verdict>(verdict: T): T {
    this.counters[COUNTER.lookups[verdict.availability]]++;
    return verdict;
  }
}
