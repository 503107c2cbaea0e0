import { NameKey } from '../names/key.js';
import type { StatusText } from '../status/status.js';
import { Prefetcher } from '../table/prefetcher.js';
import type { Claims } from './claims.js';
import { reservation } from './codes.js';

/** So many names wait in a batch, so that their cache misses overlap. */
const GROUP = 32;

/** Loads one source's canonical names in bulk. A name that comes again keeps all that was stated of it. */
export class ClaimsBuilder {
  private readonly keys = Array.from({ length: GROUP }, () => new NameKey());
  private readonly codes = new Int32Array(GROUP);
  private readonly prefetcher = new Prefetcher();
  private waiting = 0;
  private batching = false;
  /** By what was stated: for names without a delegation, and for those with one. */
  private readonly registrations = [new Map<StatusText, number>(), new Map<StatusText, number>()];
  private readonly reservation: number;

  constructor(
    private readonly claims: Claims,
    private readonly feed: string,
    private readonly source: string,
  ) {
    this.reservation = claims.codes.codeOf([reservation(feed, source)]);
  }

  /** Faster for many names. Those that `work` adds are in the claims once this returns. */
  batch(work: () => void): void {
    this.batching = true;
    try {
      work();
    } finally {
      this.batching = false;
      this.flush();
    }
  }

  register(name: string, stated: StatusText, delegated: boolean): void {
    const { claims, feed, source } = this;
    const known = this.registrations[Number(delegated)];
    let code = known.get(stated);
    if (code === undefined)
      known.set(stated, (code = claims.codes.codeOf([{ feed, source, reserved: false, stated, delegated }])));
    this.add(name, code);
  }

  reserve(nameOrLabel: string): void {
    this.add(nameOrLabel, this.reservation);
  }

  private add(name: string, code: number): void {
    this.keys[this.waiting].set(name);
    this.codes[this.waiting++] = code;
    if (!this.batching || this.waiting === GROUP) this.flush();
  }

  private flush(): void {
    const { claims, keys, codes, prefetcher, waiting } = this;
    this.waiting = 0;
    for (let at = 0; waiting > 1 && at < waiting; at++) prefetcher.add(claims.names, keys[at]);
    prefetcher.run(claims.names);
    for (let at = 0; at < waiting; at++) claims.add(keys[at], codes[at]);
  }
}
