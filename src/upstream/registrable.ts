import { parentOf, type Name } from '../core/names/name.js';
import { publicSuffixOf } from '../core/names/suffix.js';
import { faultVerdict, VerdictId, verdictOf, type Verdict } from '../core/verdict.js';
import { takenAs } from './upstream.js';

/**
 * The verdict on a name under `zone` that is not at a level where names are sold, by the Public Suffix List. A registry
 * has no record of `www.taken.example` or of `co.uk` either, and that must not make them available.
 */
export function judgeLevel(name: Name, zone: string, sellsEmoji: boolean): Verdict | undefined {
  const { suffix } = publicSuffixOf(name.ascii);
  const parent = parentOf(name.ascii);
  if (suffix === name.ascii) return takenAs(name, 'reserved');
  if (parent === zone) return undefined;
  const id = parent === suffix ? faultVerdict(name.fault, sellsEmoji) : VerdictId.TooDeep;
  return id === VerdictId.Available ? undefined : verdictOf(id);
}
