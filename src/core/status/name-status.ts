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

/** What a source says of a name: `RESERVATION`, or what `registration` makes. A name is free when no source has a status for it. */
export type NameStatus = string;

/** The name is held back by its registry. A registration wins over this. */
export const RESERVATION: NameStatus = '#';
const DELEGATED = '!';

export function registration(stated: StatusText, delegated = false): NameStatus {
  return delegated ? stated + DELEGATED : stated;
}

function statedIn(status: NameStatus): StatusText {
  return status.replace(DELEGATED, '');
}

export function mergeStatuses(a: NameStatus, b: NameStatus): NameStatus {
  if (a === RESERVATION || b === RESERVATION) return a === RESERVATION ? b : a;
  return registration(mergeTexts(statedIn(a), statedIn(b)), a.endsWith(DELEGATED) || b.endsWith(DELEGATED));
}

/** What an answer says of a taken name, once all sources are merged. */
export interface NameState {
  availability: 'registered' | 'reserved';
  statuses: Status[];
  code?: ReservedCode;
}

/** Each thread numbers the statuses that it meets, for code that must not allocate. A registry has a few hundred. */
export const enum StatusId {
  None,
  Reserved,
  /** Reserved as a variant of another name. */
  Variant,
  /** Reserved since its zone is not open. */
  Closed,
  /** The writer has made a new status, of which this thread has yet to hear. */
  Unheard,
}

const byId: NameStatus[] = ['', RESERVATION, RESERVATION, RESERVATION, ''];
const ids = new Map<NameStatus, StatusId>([[RESERVATION, StatusId.Reserved]]);
const unions: StatusId[][] = [];
/** Two for each status: without and with the zone's delegations. */
const states: NameState[][] = [];

export function idOf(status: NameStatus): StatusId {
  if (!ids.has(status)) {
    ids.set(status, byId.length);
    byId.push(status);
  }
  return ids.get(status) as StatusId;
}

export function unionOf(a: StatusId, b: StatusId): StatusId {
  if (a === StatusId.Unheard || b === StatusId.Unheard) return StatusId.Unheard;
  unions[a] ??= [];
  unions[a][b] ??= idOf(mergeStatuses(byId[a], byId[b]));
  return unions[a][b];
}

export function stateOf(id: StatusId, zoneHasDelegations: boolean): NameState {
  states[id] ??= [false, true].map((known) => {
    const status = byId[id];
    const stated = fromText(status === RESERVATION ? 'reserved' : statedIn(status));
    const statuses = settle(stated, isUndelegated(status.endsWith(DELEGATED), known));
    const code = id === StatusId.Variant ? 'variant' : id === StatusId.Closed ? 'zone-closed' : undefined;
    return { availability: availabilityOf(statuses), statuses, code };
  });
  return states[id][Number(zoneHasDelegations)];
}
