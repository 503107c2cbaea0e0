import { LIMITS } from '../../core/limits.js';
import { LabelFault } from '../../core/names/key.js';
import { parseName, toAscii, toUnicode } from '../../core/names/name.js';
import { mapNames } from '../../core/steps.js';
import { readSearch } from './interpretation.js';
import type { Results } from './search-results.js';
import type { SearchZones } from './search-zones.js';

export interface Search {
  text: string;
  /** The zones to look in, in order. Empty for the served ones. */
  zones: readonly string[];
  /** The most results to give. */
  limit: number | undefined;
}

/** How many of the served zones are searched if neither zones nor a limit are given. */
const USUAL_ZONES = 100;
const ALTERNATIVES = 3;
const AFFIXES = ['get-*', 'my-*', '*-online', '*-hq', 'the-*', '*-shop'];
/** The faults that a zone's policy can accept. */
const ACCEPTABLE = [LabelFault.None, LabelFault.MixedScripts, LabelFault.Emoji];

/** The names that a text means, then the first one's label under each zone, then a few other names that are free. */
export async function search(
  { text, zones: chosen, limit }: Search,
  catalogue: SearchZones,
  results: Results,
): Promise<void> {
  const { meant, labels } = readSearch(text, (zone) => catalogue.has(zone));
  const most = limit ?? LIMITS.httpNames;
  const listing = catalogue.list(chosen.length > 0 ? chosen : catalogue.served);
  const all = listing instanceof Promise ? await listing : listing;
  const searched = all.slice(0, limit ?? (chosen.length > 0 ? most : USUAL_ZONES));
  const [first] = meant;
  const [label] = labels;
  const typedZone = first.zone && toAscii(first.zone);
  const home = typedZone && catalogue.has(typedZone) ? catalogue.get(typedZone) : searched.at(0);
  // A label that no zone can take is shown once, as it was typed.
  const spreads = home !== undefined && isPossible(label);
  const wasAsked = first.label === label && first.zone === undefined && !first.isMade;

  const seen = new Set<string>();
  const isNew = (name: string): boolean => {
    const key = toAscii(name) ?? name;
    return !seen.has(key) && !!seen.add(key);
  };
  if (spreads && wasAsked && meant.length === 1) results.addLabel(label, searched, false);
  else {
    const named = meant.map(({ label, zone = searched.at(0)?.readable, isMade = false }) => ({
      name: zone === undefined ? label : `${label}.${zone}`,
      isMade,
    }));
    const areNew = await mapNames(
      named,
      ({ name }) => name,
      ({ name }) => isNew(name),
    );
    for (const { name, isMade } of named.filter((_, at) => areNew[at]).slice(0, most))
      results.addName(name, isMade);
    if (!spreads) return;
    const prefix = `${toAscii(label)}.`;
    const zones = [...new Set([home, ...searched])].filter(({ name }) => !seen.has(prefix + name));
    results.addLabel(label, zones.slice(0, most - results.count), !wasAsked);
  }
  const room = Math.min(ALTERNATIVES, most - results.count);
  if (room === 0) return;
  isNew(`${label}.${home.name}`);
  const others = alternativesOf(labels).map((other) => `${other}.${home.readable}`);
  results.addFree(others.filter(isNew), room);
}

function alternativesOf(labels: string[]): string[] {
  const [label] = labels;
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
