import { NameKey } from '../names/key.js';
import type { StatusText } from '../status/status.js';
import type { Claims } from './claims.js';
import { reservation } from './codes.js';

/** Loads one source's canonical names in bulk. A name that comes again keeps all that was stated of it. */
export class ClaimsBuilder {
  private readonly key = new NameKey();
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

  register(name: string, stated: StatusText, delegated: boolean): void {
    const { claims, feed, source } = this;
    const known = this.registrations[Number(delegated)];
    let code = known.get(stated);
    if (code === undefined)
      known.set(stated, (code = claims.codes.codeOf([{ feed, source, reserved: false, stated, delegated }])));
    claims.add(this.key.set(name), code);
  }

  reserve(nameOrLabel: string): void {
    this.claims.add(this.key.set(nameOrLabel), this.reservation);
  }
}
