import { LIMITS } from '../../core/limits.js';
import { toAscii } from '../../core/names/name.js';
import { mapNames } from '../../core/steps.js';
import { readSearch, type Idea } from './interpretation.js';
import type { Results } from './search-results.js';
import type { SearchZone, SearchZones } from './search-zones.js';
import { divide, isPossible, similarTo } from './similar.js';

export interface Search {
  text: string;
  /** The zones to look in, in order. Empty for those that are sold. */
  zones: readonly string[];
  /** How many results to pass over, and the most to give. */
  offset: number;
  limit: number | undefined;
  /** The most similar names to give beside those. */
  suggestions: number | undefined;
}

interface Lead {
  name: string;
  isMade: boolean;
}

/** The results on a page, if neither zones nor a limit are given. */
const USUAL_RESULTS = 100;
const USUAL_SUGGESTIONS = 3;
/** Each similar name that is tried may cost a registry's quota. */
const LEAST_TRIED = 7;

/**
 * Adds a page of results: the names that the text means, a name whose zone is its last word, and its label under
 * each zone. Similar names follow them. Returns the count of results on all pages.
 */
export async function search(wanted: Search, catalogue: SearchZones, results: Results): Promise<number> {
  const { text, offset, limit } = wanted;
  const { meant, labels } = readSearch(text, (zone) => catalogue.has(zone));
  const listing = catalogue.list(wanted.zones);
  const { zones, byText } = listing instanceof Promise ? await listing : listing;
  const [first] = meant;
  const [label] = labels;
  const typedZone = (first.zone && toAscii(first.zone)) ?? '';
  const home = byText.get(typedZone) ?? catalogue.soldZone(typedZone) ?? zones.at(0);
  // A label that no zone can take is shown once, as it was typed.
  const spreads = home !== undefined && isPossible(label);
  const divided = divide(labels, byText);

  // A bare label is shown under each zone anyway. One that was typed only has to stay ahead of the divided name.
  const isSpread = spreads && first.label === label && first.zone === undefined;
  const ideas = meant.slice(isSpread && (first.isMade || !divided) ? 1 : 0).concat(divided ?? []);
  const leads = ideas.length > 0 ? await leadsOf(ideas, zones.at(0)) : new Map<string, Lead>();
  const rest = spreads ? zonesLeft(label, home, zones, leads) : [];

  const end = offset + (limit ?? (wanted.zones.length > 0 ? LIMITS.httpNames : USUAL_RESULTS));
  for (const { name, isMade } of [...leads.values()].slice(offset, end)) results.addName(name, isMade);
  const page = rest.slice(Math.max(0, offset - leads.size), Math.max(0, end - leads.size));
  if (spreads) results.addLabel(label, page, !isSpread || first.isMade === true);

  const room = offset > 0 ? 0 : (limit ?? LIMITS.httpNames) - results.count;
  const most = wanted.suggestions ?? Math.min(USUAL_SUGGESTIONS, room);
  const open = spreads && most > 0 && [home, ...zones].find(({ name }) => catalogue.isOpen(name));
  if (open) {
    const names = similarTo(labels).map((other) => `${other}.${open.readable}`);
    const unseen = names.filter((name) => !leads.has(toAscii(name) ?? name));
    results.addFree(unseen.slice(0, Math.max(LEAST_TRIED, 2 * most)), most);
  }
  return leads.size + rest.length;
}

/** Each name once, by its ASCII form. */
async function leadsOf(ideas: Idea[], firstZone: SearchZone | undefined): Promise<Map<string, Lead>> {
  const all = ideas.map(({ label, zone = firstZone?.readable, isMade = false }) => ({
    name: zone === undefined ? label : `${label}.${zone}`,
    isMade,
  }));
  const keys = await mapNames(
    all,
    ({ name }) => name,
    ({ name }) => toAscii(name) ?? name,
  );
  const leads = new Map<string, Lead>();
  for (const [position, key] of keys.entries()) if (!leads.has(key)) leads.set(key, all[position]);
  return leads;
}

/** `home` and then the other zones, but for those in which the label is one of the leads. */
function zonesLeft(
  label: string,
  home: SearchZone,
  zones: SearchZone[],
  leads: ReadonlyMap<string, Lead>,
): SearchZone[] {
  if (leads.size === 0 && home === zones[0]) return zones;
  const prefix = `${toAscii(label)}.`;
  const shown = [...leads.keys()].flatMap((name) =>
    name.startsWith(prefix) ? name.slice(prefix.length) : [],
  );
  return [home, ...zones.filter((zone) => zone !== home)].filter(({ name }) => !shown.includes(name));
}
