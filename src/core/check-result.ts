import { toAscii } from './names/name.js';
import type { ReasonCode } from './reasons.js';
import { toWord } from './status/vocabulary.js';
import { isTaken, type Availability, type Verdict } from './verdict.js';

/** One name's answer, as the library, `check --json` and `/v1/check` give it. */
export interface CheckResult {
  /** As it was asked. */
  name: string;
  availability: Availability;
  /** Empty unless the name is registered or reserved. */
  statuses: string[];
  /** The name as DNS has it, if it was asked in Unicode. */
  ascii?: string;
  /** Why the name is invalid or unknown, for programs. Later releases may add codes. */
  code?: ReasonCode;
  /** The same for people. */
  reason?: string;
}

export function toCheckResult(name: string, verdict: Verdict): CheckResult {
  const result: CheckResult = { name, availability: verdict.availability, statuses: [] };
  const ascii = /\P{ASCII}/u.test(name) ? toAscii(name) : undefined;
  if (ascii) result.ascii = ascii;
  if (isTaken(verdict)) result.statuses = verdict.statuses.map(toWord);
  else if (verdict.code) Object.assign(result, { code: verdict.code, reason: verdict.reason });
  return result;
}
