import { COUNTER, type Counters } from '../metrics/counters.js';
import { NameKey } from '../names/key.js';
import { loadKey, parseName, type Name } from '../names/name.js';
import { isReserved } from '../status/status.js';
import type { Dataset } from './dataset.js';
import type { Details } from './render.js';
import { failure, FINDINGS, NOT_LOADED, syntaxVerdict, UNSERVED, type Finding, Verdict } from './verdict.js';

/** A finding, with what a sibling added to it. */
export type Checked = Finding & {
  details?: Details;
  /** Present if the sibling answered: until when its answer holds. */
  until?: number;
};

/** Whoever is asked about names under no local zone. It never rejects: a failure is a finding. */
export interface Sibling {
  check(name: Name): Promise<Checked>;
}

/** Answers "is this name free?" for every transport but the packet loop, which has `FastAnswers`. */
export class Checker {
  private readonly key = new NameKey();
  private readonly clock = new Float64Array(1);

  constructor(
    private readonly source: { readonly dataset: Dataset | undefined },
    private readonly counters: Counters,
    private readonly sibling?: Sibling,
  ) {}

  get dataset(): Dataset | undefined {
    return this.source.dataset;
  }

  /** A promise only if the sibling has to be asked. */
  check(text: string): Checked | Promise<Checked> {
    const name = parseName(text);
    const finding = this.judge(name);
    if (finding !== UNSERVED || !this.sibling || typeof name !== 'object') return this.count(finding);
    return this.sibling.check(name).then((found) => this.count(found));
  }

  /** What the local data alone says. */
  judge(name: ReturnType<typeof parseName>): Finding {
    const { dataset } = this.source;
    if (!dataset) return failure(NOT_LOADED);
    if (typeof name !== 'object') return untaken(syntaxVerdict(name));
    this.clock[0] = Date.now();
    const verdict = dataset.judge(loadKey(this.key, name), this.clock);
    const statuses = verdict > Verdict.Available ? dataset.codes.statusesOf(verdict) : undefined;
    if (!statuses) return untaken(verdict);
    const availability = isReserved(statuses) ? 'reserved' : 'registered';
    return {
      availability,
      ascii: name.ascii,
      unicode: name.unicode,
      zone: dataset.zones[dataset.zone].name,
      statuses,
    };
  }

  private count<T extends Finding>(finding: T): T {
    this.counters[COUNTER.lookups[finding.availability]]++;
    return finding;
  }
}

function untaken(verdict: Verdict): Finding {
  return FINDINGS.get(verdict) ?? failure('the index holds an unknown status');
}
