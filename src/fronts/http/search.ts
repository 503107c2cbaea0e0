import type { CheckResult } from '../../core/check-result.js';
import { MAX_LABEL } from '../../core/names/key.js';
import { toAscii, toUnicode } from '../../core/names/name.js';
import { mapNames } from '../../core/steps.js';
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
  const [label] = labels;
  // A label that is too long is so in every zone.
  const isLong = [...label].length > MAX_LABEL;
  const served = await mapNames(
    zones.slice(0, isLong ? 1 : MAX_ZONES),
    String,
    (name) => toUnicode(name) ?? name,
  );
  const names = await distinct([...(zone ? [zone] : []), ...served].map((name) => `${label}.${name}`));
  const results = await check(names.length > 0 ? names : [label]);

  const home = zone && zones.includes(toAscii(zone) ?? '') ? zone : served[0];
  if (home === undefined || isLong) return results;
  const plain = label
    .normalize('NFD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .normalize('NFC')
    .replaceAll('ß', 'ss');
  const affixed = AFFIXES.filter((form) => !label.includes(form.replace(/\W/g, ''))).map((form) =>
    form.replace('*', () => labels.at(-1) ?? ''),
  );
  const others = (
    await distinct([...names, ...[...labels, plain, ...affixed].map((other) => `${other}.${home}`)])
  ).slice(names.length);
  const free = (await check(others.filter(toAscii))).filter(
    ({ availability, premium }) => availability === 'available' && !premium,
  );
  return [...results, ...free.slice(0, ALTERNATIVES)];
}

/** One name in two spellings counts once. */
async function distinct(names: readonly string[]): Promise<string[]> {
  const keys = await mapNames(names, String, (name) => toAscii(name) ?? name);
  return names.filter((_, position) => keys.indexOf(keys[position]) === position);
}
