import type { CheckResult } from '../../core/check-result.js';
import { toAscii, toUnicode } from '../../core/names/name.js';
import { readSearch } from './reading.js';

/** Enough for a pasted URL. */
export const MAX_TEXT = 2000;
const MAX_ZONES = 100;
const ALTERNATIVES = 3;
const AFFIXES = ['get-*', 'my-*', '*-online', '*-hq', 'the-*', '*-shop'];

/** The best reading of a text, its label under each served zone, and a few other names that are free. */
export async function search(
  text: string,
  zones: readonly string[],
  check: (names: string[]) => Promise<CheckResult[]>,
): Promise<CheckResult[]> {
  const { labels, zone } = readSearch(text, (name) => zones.includes(name));
  const served = zones.slice(0, MAX_ZONES).map((name) => toUnicode(name) ?? name);
  const [label] = labels;
  const names = distinct([...(zone ? [zone] : []), ...served].map((name) => `${label}.${name}`));
  const results = await check(names.length > 0 ? names : [label]);

  const home = zone && zones.includes(toAscii(zone) ?? '') ? zone : served[0];
  if (home === undefined) return results;
  const plain = label
    .normalize('NFD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .normalize('NFC')
    .replaceAll('ß', 'ss');
  const affixed = AFFIXES.filter((form) => !label.includes(form.replace(/\W/g, ''))).map((form) =>
    form.replace('*', () => labels.at(-1) ?? ''),
  );
  const others = distinct([
    ...names,
    ...[...labels, plain, ...affixed].map((other) => `${other}.${home}`),
  ]).slice(names.length);
  const free = (await check(others.filter(toAscii))).filter(
    ({ availability, premium }) => availability === 'available' && !premium,
  );
  return [...results, ...free.slice(0, ALTERNATIVES)];
}

/** One name in two spellings counts once. */
function distinct(names: readonly string[]): string[] {
  const keys = names.map((name) => toAscii(name) ?? name);
  return names.filter((_, position) => keys.indexOf(keys[position]) === position);
}
