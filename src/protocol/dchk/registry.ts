import type { Checker } from '../../core/checker.js';
import { COUNTER } from '../../core/counters.js';
import { NameKey } from '../../core/names/key.js';
import { toAscii } from '../../core/names/name.js';
import { isEstimate, isTaken } from '../../core/verdict.js';
import { errorSet, type ResultSet } from '../iris/response.js';
import type { Caller, Registry } from '../iris/service.js';
import { renderTaken, renderUntaken, type Details } from './render.js';

/** What a store adds to dchk1. */
export interface Extras {
  /** Undefined if the store cannot tell right now. Absent unless the operator turned details on. */
  details?(name: string): Promise<Details | undefined>;
  local?(entityName: string, caller: Caller): Promise<ResultSet>;
}

/** The registry type dchk1 (RFC 5144). */
export class DchkRegistry implements Registry {
  readonly type = 'dchk1';
  private readonly key = new NameKey();

  constructor(
    private readonly checker: Checker<Details>,
    private readonly extras: Extras = {},
  ) {}

  lookup(entityClass: string, entityName: string, caller: Caller): ResultSet | Promise<ResultSet> {
    if (entityClass === 'domain-name' || entityClass === 'idn') return this.domain(entityName, caller);
    if (entityClass === 'local') return this.extras.local?.(entityName, caller) ?? errorSet('nameNotFound');
    return errorSet('queryNotSupported', 'dchk1 has the entity classes domain-name and idn');
  }

  search(): ResultSet {
    return errorSet('queryNotSupported', 'dchk1 has no searches');
  }

  private async domain(text: string, caller: Caller): Promise<ResultSet> {
    const { draft = false } = caller;
    const { dataset } = this.checker;
    const name = toAscii(text);
    // Read first: a change that lands while we wait must outdate what we are about to make.
    const stamp = name ? dataset?.stampOf(this.key.set(name)) : undefined;
    const found = await this.checker.check(text, caller);

    let { details, until } = found;
    const local = until === undefined;
    // A variant has no record, and changes with another name.
    if (local && isTaken(found) && !found.code) {
      details = await this.extras.details?.(found.ascii);
      if (details) until = Infinity;
    }
    const set = isTaken(found)
      ? renderTaken(found, draft, local ? dataset?.updatedAt : undefined, details)
      : renderUntaken(found);
    // An estimate may be local data's, which a caller who lets the upstream be asked must not get.
    if (!name || stamp === undefined || until === undefined || isEstimate(found)) return set;
    return {
      ...set,
      reuse: { name, until, stamp, counter: COUNTER.lookups[found.availability] },
    };
  }
}
