import { toAscii } from './names/name.js';
import { REASONS, type ReasonCode } from './reasons.js';
import type { Premium, Prices } from './rules/prices.js';
import type { NameState } from './status/name-status.js';
import { holdIn, toWord } from './status/vocabulary.js';
import type { Availability, Untaken } from './verdict.js';

/** One name's answer, as the library, `check --json` and `/v1/check` give it. */
export interface CheckResult {
  /** As it was asked. */
  name: string;
  availability: Availability;
  /** Empty unless the name is registered or reserved. */
  statuses: string[];
  /** Present if the name is `inactive` because it is on hold. */
  hold?: 'clientHold' | 'serverHold';
  /** The name as DNS has it, if it was asked in Unicode. */
  ascii?: string;
  /** Why the name is unpriced, invalid or unknown, or is reserved as a variant, for programs. Later releases may add codes. */
  code?: ReasonCode;
  /** The same for people. */
  reason?: string;
  /** Present if the name is available. False for an estimate, which the registry may yet refuse. */
  definitive?: boolean;
  /** Present if the name is available at a price of its own. */
  premium?: Premium;
  /** Present if the name is available and not premium, and the usual prices of its zone are known. */
  standard?: Prices;
  /** What the registry charges the shop. Only a caller over HTTP with one of `api-tokens` gets it. */
  cost?: Prices;
}

/** `showsCost` is for a caller with a token. */
export function toCheckResult(name: string, verdict: NameState | Untaken, showsCost = false): CheckResult {
  const result: CheckResult = { name, availability: verdict.availability, statuses: [] };
  const ascii = /\P{ASCII}/u.test(name) ? toAscii(name) : undefined;
  if (ascii) result.ascii = ascii;
  if ('statuses' in verdict) {
    result.statuses = verdict.statuses.map(toWord);
    const hold = holdIn(verdict.statuses);
    if (hold) result.hold = hold;
    if (verdict.code) Object.assign(result, { code: verdict.code, reason: REASONS.reserved[verdict.code] });
  } else if (verdict.availability === 'available') {
    if (verdict.premium) result.premium = { ...verdict.premium };
    else if (verdict.standard) result.standard = { ...verdict.standard };
    if (showsCost && verdict.quote?.cost?.currency) result.cost = { ...verdict.quote.cost };
    result.definitive = !verdict.isEstimate;
    if (verdict.code) Object.assign(result, { code: verdict.code, reason: REASONS.available[verdict.code] });
  } else Object.assign(result, { code: verdict.code, reason: verdict.reason });
  return result;
}
