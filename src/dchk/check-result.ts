import { toAscii } from '../names/name.js';
import { toWord } from '../status/vocabulary.js';
import { isTaken, type Availability, type Finding } from './verdict.js';

/** One name's answer, as the library, `check --json` and `/v1/check` give it. */
export interface CheckResult {
  /** As it was asked. */
  name: string;
  availability: Availability;
  /** Empty unless the name is registered or reserved. */
  statuses: string[];
  /** The name as DNS has it, if it was asked in Unicode. */
  ascii?: string;
  /** Why the name is invalid or unknown. */
  reason?: string;
}

export function toCheckResult(name: string, finding: Finding): CheckResult {
  const result: CheckResult = { name, availability: finding.availability, statuses: [] };
  const ascii = /\P{ASCII}/u.test(name) ? toAscii(name) : undefined;
  if (ascii) result.ascii = ascii;
  if (isTaken(finding)) result.statuses = finding.statuses.map(toWord);
  else if (finding.availability !== 'available') result.reason = finding.resultSet.error?.explanation;
  return result;
}
