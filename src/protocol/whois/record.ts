// WHOIS (RFC 3912) and DAS. Many clients take any reply that is no record for "available", and others search it for
// phrases. So every reply is a record, and nothing in it is free text: not the query, and not a reason.

import { toAscii } from '../../core/names/name.js';
import { toEppWords } from '../../core/status/vocabulary.js';
import { isEstimate, isTaken, type Verdict } from '../../core/verdict.js';

export interface WhoisQuery {
  /** What is checked. */
  name: string;
  /** What the reply calls it. */
  shown: string;
}

const DAS = /^get\s+[12]\.0\s+/i;
/** What clients put before the name for some registries: `domain`, or flags such as `-T dn,ace` and `-C UTF-8`. */
const KEYWORDS = /^(?:(?:domain|dom|-[TC]\s*[\w,-]+|-[a-z])\s+)+(?=\S)/i;
/** For a query that cannot be shown. */
export const NO_QUERY: WhoisQuery = { name: '', shown: 'query.invalid' };

/** `zones` is called only for a bare label, which means a name under the one served zone. */
export function readQuery(line: string, zones: () => readonly string[]): WhoisQuery {
  const text = line.trim().replace(DAS, '').replace(KEYWORDS, '').replace(/^=\s*/, '');
  const ascii = toAscii(text);
  if (ascii === undefined)
    return { name: text, shown: /^[\w.-]{1,253}$/.test(text) ? text.toLowerCase() : NO_QUERY.shown };
  const [zone, another] = ascii.includes('.') ? [] : zones();
  const name = zone === undefined || another !== undefined ? ascii : `${ascii}.${zone}`;
  // A DAS client adds the zone to what it gets back.
  return { name, shown: DAS.test(line.trim()) ? ascii : name };
}

const PRICE_HEADINGS = [
  ['price', 'Price'],
  ['renew', 'Renewal Price'],
  ['transfer', 'Transfer Price'],
  ['restore', 'Restore Price'],
] as const;

export function writeRecord({ shown }: WhoisQuery, verdict: Verdict): string {
  // A client that reads only the status must not sell a premium name at the usual price.
  const status = verdict.availability === 'available' && verdict.premium ? 'premium' : verdict.availability;
  const lines = [`Domain: ${shown}`, `Status: ${status.toUpperCase()}`];
  if (isTaken(verdict)) lines.push(...toEppWords(verdict.statuses).map((word) => `Domain Status: ${word}`));
  if (verdict.availability === 'available') {
    const prices = verdict.premium ?? verdict.standard ?? {};
    if (verdict.premium) lines.push('Premium: yes');
    for (const [key, heading] of PRICE_HEADINGS)
      if (prices[key]) lines.push([`${heading}:`, prices.currency, prices[key]].filter(Boolean).join(' '));
  }
  if (isEstimate(verdict)) lines.push('Definitive: no, this is an estimate');
  if (verdict.code) lines.push(`Reason: ${verdict.code}`);
  return `${lines.join('\r\n')}\r\n`;
}
