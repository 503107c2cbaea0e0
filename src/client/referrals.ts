import { writeLookup } from '../protocol/iris/request.js';
import { abbreviate } from '../protocol/iris/namespaces.js';
import { parseXml } from '../protocol/xml/parse.js';
import type { Answer } from './answers.js';

/** Where a referral leads, and the search set to send there. */
export interface Lead {
  authority: string;
  resolution: string;
  registryType: string;
  searchSet: string;
}

/** A chain of distinct referrals could go on for ever too. */
const MAX_FOLLOWED = 16;

/**
 * Follows an answer's referrals, and theirs, each once (RFC 3981 4.2). Returns the answer with their results
 * added; a referral that was not followed, or led to an error, stays in `referrals`.
 */
export async function followReferrals(first: Answer, ask: (lead: Lead) => Promise<Answer>): Promise<Answer> {
  const merged: Answer = { ...first, referrals: [] };
  const queue = [...first.referrals];
  const seen = new Set<string>();
  for (const referral of queue) {
    const { authority, resolution = '', bag } = referral;
    const query = referral.kind === 'entity' ? writeLookup(referral) : referral.query;
    const key = `${authority} ${query}`.toLowerCase();
    const fresh = !seen.has(key) && seen.add(key).size <= MAX_FOLLOWED;
    const registryType = abbreviate(referral.kind === 'entity' ? referral.registryType : parseXml(query).ns);
    const searchSet = (bag ? `<bag>${bag}</bag>` : '') + query;
    const answer = fresh ? await ask({ authority, resolution, registryType, searchSet }) : undefined;
    if (!answer || answer.error) {
      merged.referrals.push(referral);
      continue;
    }
    merged.results = [...merged.results, ...answer.results];
    merged.additional = [...merged.additional, ...answer.additional];
    merged.unrecognized = [...merged.unrecognized, ...answer.unrecognized];
    queue.push(...answer.referrals);
  }
  return merged;
}
