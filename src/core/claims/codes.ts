import {
  availabilityOf,
  fromText,
  isUndelegated,
  mergeTexts,
  settle,
  type Status,
  type StatusText,
} from '../status/status.js';
import type { ReservedCode } from '../reasons.js';
import { ABSENT } from '../table/shard.js';

/** What one source says of one name. A name is free when nobody has a claim on it. */
export interface Claim {
  feed: string;
  /** A part of the feed that is loaded and judged on its own, such as one file. */
  source: string;
  /** Held back by the registry. A registration wins over this. */
  reserved: boolean;
  stated: StatusText;
  delegated: boolean;
}

/** What the claims on a name come to. */
export interface NameState {
  availability: 'registered' | 'reserved';
  statuses: Status[];
  code?: ReservedCode;
}

/** For a name that is reserved by a rule, and not by any source. */
export const RESERVED_CODE = 1;
/** For a name that is reserved as a variant of another. */
export const VARIANT_CODE = 2;

export function reservation(feed: string, source: string): Claim {
  return { feed, source, reserved: true, stated: '', delegated: false };
}

export function sourceKey({ feed, source }: Pick<Claim, 'feed' | 'source'>): string {
  return `${feed}\0${source}`;
}

/** A source that names a domain twice has said both things. */
function merge(a: Claim, b: Claim): Claim {
  return {
    ...a,
    reserved: a.reserved && b.reserved,
    stated: mergeTexts(a.stated, b.stated),
    delegated: a.delegated || b.delegated,
  };
}

/** Gives each distinct set of claims the small number that the table stores. A registry has a few hundred. */
export class ClaimCodes {
  /** By code. The empty set has the code ABSENT. */
  readonly sets: (readonly Claim[])[] = [];
  private readonly codes = new Map<string, number>();
  private readonly unions: Map<number, number>[] = [];
  /** Two for each code: without and with the zone's delegations. */
  private readonly states: NameState[][] = [];

  constructor(sets: readonly (readonly Claim[])[] = []) {
    this.codeOf([]);
    this.codeOf([reservation('', '')]);
    this.codeOf([reservation('', 'variant')]);
    this.extend(0, sets);
  }

  /** Catches up with the writer, whose sets from the code `first` on are these. */
  extend(first: number, sets: readonly (readonly Claim[])[]): void {
    for (const set of sets.slice(this.sets.length - first)) this.codeOf(set);
  }

  codeOf(claims: readonly Claim[]): number {
    const bySource = new Map<string, Claim>();
    for (const claim of claims) {
      const earlier = bySource.get(sourceKey(claim));
      bySource.set(sourceKey(claim), earlier ? merge(earlier, claim) : claim);
    }
    const entries = [...bySource].sort(([a], [b]) => (a < b ? -1 : 1));
    const key = entries
      .map(([source, { reserved, delegated, stated }]) => `${source}\0${reserved} ${delegated} ${stated}`)
      .join('\0');
    let code = this.codes.get(key);
    if (code === undefined)
      this.codes.set(key, (code = this.sets.push(entries.map(([, claim]) => claim)) - 1));
    return code;
  }

  union(a: number, b: number): number {
    if (a === ABSENT || a === b) return b;
    const known = (this.unions[a] ??= new Map());
    let code = known.get(b);
    if (code === undefined) known.set(b, (code = this.codeOf([...this.sets[a], ...this.sets[b]])));
    return code;
  }

  /** Undefined for a code that the writer has made but this thread has not heard of yet. */
  stateOf(code: number, zoneHasDelegations: boolean): NameState | undefined {
    if (code >= this.sets.length) return undefined;
    this.states[code] ??= [false, true].map((known) => ({
      ...combine(this.sets[code], known),
      ...(code === VARIANT_CODE && { code: 'variant' as const }),
    }));
    return this.states[code][Number(zoneHasDelegations)];
  }

  /** A code that this thread has not heard of yet counts as one. */
  hasRegistration(code: number): boolean {
    return this.sets[code]?.some(isRegistration) ?? true;
  }
}

function isRegistration({ reserved }: Claim): boolean {
  return !reserved;
}

function combine(claims: readonly Claim[], zoneHasDelegations: boolean): NameState {
  const { reserved, stated, delegated } = claims.reduce(merge);
  const statuses = settle(
    fromText(reserved ? 'reserved' : stated),
    isUndelegated(delegated, zoneHasDelegations),
  );
  return { availability: availabilityOf(statuses), statuses };
}
