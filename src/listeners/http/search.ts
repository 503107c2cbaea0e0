import type { CheckResult } from '../../core/check-result.js';
import { LIMITS } from '../../core/limits.js';
import { LabelFault } from '../../core/names/key.js';
import { parseName, toAscii, toUnicode } from '../../core/names/name.js';
import { mapNames } from '../../core/steps.js';
import { readSearch, type Interpretation } from './interpretation.js';

export interface SearchResult extends CheckResult {
  /** Present if the name is not one that was typed: we changed its label or its zone. */
  suggestion?: true;
  /** The name as people read it, if `name` has Punycode in it. */
  unicode?: string;
}

export interface Search {
  text: string;
  /** The zones to look in, in order. Empty for the served ones. */
  zones: readonly string[];
  /** The most results to give. */
  limit: number | undefined;
}

/** A name to check, and whether it is a suggestion. */
type Offer = [name: string, isSuggestion: boolean];

/** How many of the served zones are searched if neither zones nor a limit are given. */
const USUAL_ZONES = 100;
const ALTERNATIVES = 3;
const AFFIXES = ['get-*', 'my-*', '*-online', '*-hq', 'the-*', '*-shop'];
/** The faults that a zone's policy can accept. */
const ACCEPTABLE = [LabelFault.None, LabelFault.MixedScripts, LabelFault.Emoji];

/** The names that a text means, then the first one's label under each zone, then a few other names that are free. */
export async function search(
  { text, zones: chosen, limit }: Search,
  served: readonly string[],
  check: (names: string[]) => Promise<CheckResult[]>,
): Promise<SearchResult[]> {
  const isServed = Set.prototype.has.bind(new Set(served));
  const interpretation = readSearch(text, isServed);
  const most = limit ?? LIMITS.httpNames;
  const searched = chosen.length > 0 ? chosen.slice(0, most) : served.slice(0, limit ?? USUAL_ZONES);
  const zones = await mapNames(searched, String, (zone) => toUnicode(zone) ?? zone);
  const [{ zone: typedZone }] = interpretation.meant;
  const home = typedZone && isServed(toAscii(typedZone) ?? '') ? typedZone : zones.at(0);

  const seen = new Set<string>();
  const checkNew = async (offers: Offer[], count: number): Promise<SearchResult[]> => {
    const keys = await mapNames(
      offers,
      ([name]) => name,
      ([name]) => toAscii(name) ?? name,
    );
    const fresh = offers.filter((_, at) => !seen.has(keys[at]) && seen.add(keys[at])).slice(0, count);
    const results = await check(fresh.map(([name]) => name));
    return mapNames(
      results,
      ({ name }) => name,
      (result, at) => describe(result, fresh[at][1]),
    );
  };

  const results = await checkNew(offersOf(interpretation, zones, home), most);
  const room = Math.min(ALTERNATIVES, most - results.length);
  if (room === 0 || home === undefined) return results;
  const others = alternativesOf(interpretation.labels).map((label): Offer => [`${label}.${home}`, true]);
  const free = (await checkNew(others, Infinity)).filter(
    ({ availability, premium }) => availability === 'available' && !premium,
  );
  return [...results, ...free.slice(0, room)];
}

/** A label that no zone can take is shown once, as it was typed. */
function offersOf(
  { meant, labels: [label] }: Interpretation,
  zones: string[],
  home: string | undefined,
): Offer[] {
  const typed = meant.map(({ label, zone = zones.at(0), isMade = false }): Offer => [
    zone === undefined ? label : `${label}.${zone}`,
    isMade,
  ]);
  if (home === undefined || !isPossible(label)) return typed;
  const [first] = meant;
  const wasAsked = first.label === label && first.zone === undefined && !first.isMade;
  return [...typed, ...[home, ...zones].map((zone): Offer => [`${label}.${zone}`, !wasAsked])];
}

function alternativesOf(labels: string[]): string[] {
  const [label] = labels;
  if (!isPossible(label)) return [];
  const [readable, last] = [label, labels[labels.length - 1]].map((text) => toUnicode(text) ?? text);
  const plain = readable
    .normalize('NFD')
    .replace(/(?<=[a-z])\p{M}+/gu, '')
    .normalize('NFC')
    .replaceAll('ß', 'ss')
    .replace(/\p{Extended_Pictographic}/gu, '');
  const affixed = AFFIXES.filter((form) => !readable.includes(form.replace(/\W/g, ''))).map((form) =>
    form.replace('*', () => last),
  );
  return [...labels, plain, ...affixed].filter(isPossible);
}

function isPossible(label: string | undefined): boolean {
  const name = parseName(label ?? '');
  return typeof name === 'object' && ACCEPTABLE.includes(name.fault);
}

function describe(result: CheckResult, isSuggestion: boolean): SearchResult {
  const unicode = result.name.includes('xn--') ? toUnicode(result.ascii ?? result.name) : undefined;
  return { ...result, ...(unicode && { unicode }), ...(isSuggestion && { suggestion: true }) };
}
