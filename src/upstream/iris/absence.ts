import type { Form } from '../../core/names/key.js';
import { parentOf, zoneOf, type Name } from '../../core/names/name.js';
import { fromText } from '../../core/status/status.js';
import { faultVerdict, syntaxVerdict, VerdictId, verdictOf, type Verdict } from '../../core/verdict.js';
import { policyOf, type Rules } from '../../core/policy.js';

/**
 * What a sibling's `nameNotFound` means. It says only that there is no record, and some servers say so of any name
 * at all. Whether the name is for sale is for us to work out, from the zones that the sibling lists.
 */
export function judgeAbsence(name: Name | Form, zones: ReadonlySet<string>, rules: Rules): Verdict {
  if (typeof name !== 'object') return verdictOf(syntaxVerdict(name));
  const { ascii, unicode, fault } = name;
  if ([...zones].some((zone) => zone === ascii || (zone.endsWith(`.${ascii}`) && zoneOf(ascii, zones))))
    return { availability: 'reserved', ascii, unicode, zone: ascii, statuses: fromText('reserved inactive') };
  const parent = parentOf(ascii);
  if (zones.has(parent)) return verdictOf(faultVerdict(fault, policyOf(rules, parent).emoji));
  return verdictOf(zoneOf(ascii, zones) ? VerdictId.TooDeep : VerdictId.NotServed);
}
