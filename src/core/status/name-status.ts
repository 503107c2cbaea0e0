import type { ReservedCode } from '../reasons.js';
import {
  availabilityOf,
  fromText,
  isUndelegated,
  mergeTexts,
  settle,
  type Status,
  type StatusText,
} from './status.js';

/** What a source says of a name: `RESERVATION`, or what `registration` makes. A name is free when nobody has a claim on it. */
export type Claim = string;

/** The name is held back by its registry. A registration wins over this. */
export const RESERVATION: Claim = '#';
const DELEGATED = '!';

export function registration(stated: StatusText, delegated = false): Claim {
  return delegated ? stated + DELEGATED : stated;
}

function statedIn(claim: Claim): StatusText {
  return claim.replace(DELEGATED, '');
}

export function mergeClaims(a: Claim, b: Claim): Claim {
  if (a === RESERVATION || b === RESERVATION) return a === RESERVATION ? b : a;
  return registration(mergeTexts(statedIn(a), statedIn(b)), a.endsWith(DELEGATED) || b.endsWith(DELEGATED));
}

/** What the claims on a name come to. */
export interface NameState {
  availability: 'registered' | 'reserved';
  statuses: Status[];
  code?: ReservedCode;
}

/** Each thread numbers the claims that it meets, for code that must not allocate. A registry has a few hundred. */
export const enum ClaimId {
  None,
  Reserved,
  /** Reserved as a variant of another name. */
  Variant,
  /** Reserved since its zone is not open. */
  Closed,
  /** The writer has made a new claim, of which this thread has yet to hear. */
  Unheard,
}

const claims: Claim[] = ['', RESERVATION, RESERVATION, RESERVATION, ''];
const ids = new Map<Claim, ClaimId>([[RESERVATION, ClaimId.Reserved]]);
const unions: ClaimId[][] = [];
/** Two for each claim: without and with the zone's delegations. */
const states: NameState[][] = [];

export function idOf(claim: Claim): ClaimId {
  if (!ids.has(claim)) ids.set(claim, claims.push(claim) - 1);
  return ids.get(claim) as ClaimId;
}

export function unionOf(a: ClaimId, b: ClaimId): ClaimId {
  if (a === ClaimId.Unheard || b === ClaimId.Unheard) return ClaimId.Unheard;
  return ((unions[a] ??= [])[b] ??= idOf(mergeClaims(claims[a], claims[b])));
}

export function stateOf(id: ClaimId, zoneHasDelegations: boolean): NameState {
  states[id] ??= [false, true].map((known) => {
    const claim = claims[id];
    const stated = fromText(claim === RESERVATION ? 'reserved' : statedIn(claim));
    const statuses = settle(stated, isUndelegated(claim.endsWith(DELEGATED), known));
    const code = id === ClaimId.Variant ? 'variant' : id === ClaimId.Closed ? 'zone-closed' : undefined;
    return { availability: availabilityOf(statuses), statuses, code };
  });
  return states[id][Number(zoneHasDelegations)];
}
