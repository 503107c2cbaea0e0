// The parameters of a query, checked.

import { LIMITS } from '../../core/limits.js';
import { toAscii } from '../../core/names/name.js';
import { mapNames } from '../../core/steps.js';
import { quote } from '../../core/text.js';
import { HttpError } from './reply.js';
import type { Search } from './search.js';
import { MAX_TEXT } from './terms.js';

const MAX_OFFSET = 1_000_000;

/** Every value of `key`, in order. PHP writes a list as `key[]=` or `key[0]=`. */
export function listIn(query: URLSearchParams, key: string): string[] {
  const values: string[] = [];
  query.forEach((value, name) => {
    if (name === key || name.replace(/\[\d*\]$/, '') === key) values.push(value);
  });
  return values;
}

function numberIn(query: URLSearchParams, key: string, least: number, most: number): number | undefined {
  const given = query.get(key);
  if (!given) return undefined;
  if (/^\d+$/.test(given) && Number(given) >= least && Number(given) <= most) return Number(given);
  throw new HttpError(400, `${key} is a whole number from ${least} to ${most}`);
}

/** `zones` are those to look in if the query names none. */
export async function searchIn(query: URLSearchParams, zones: readonly string[]): Promise<Search> {
  const text = query.get('q')?.trim();
  if (!text) throw new HttpError(400, 'give the text to search for as q');
  if (text.length > MAX_TEXT) throw new HttpError(413, `q may have at most ${MAX_TEXT} characters`);

  const given = listIn(query, 'tld').flatMap((list) => list.split(/[\s,]+/).filter(Boolean));
  if (given.length > LIMITS.httpNames)
    throw new HttpError(413, `give at most ${LIMITS.httpNames} zones as tld`);
  const chosen = await mapNames(given, String, (zone) => toAscii(zone.replace(/^\./, '')) ?? '');
  if (chosen.includes(''))
    throw new HttpError(400, `tld: ${quote(given[chosen.indexOf('')])} is not a domain name`);
  return {
    text,
    zones: chosen.length > 0 ? [...new Set(chosen)] : zones,
    offset: numberIn(query, 'offset', 0, MAX_OFFSET) ?? 0,
    limit: numberIn(query, 'limit', 1, LIMITS.httpNames),
    suggestions: numberIn(query, 'suggestions', 0, LIMITS.httpNames),
  };
}
