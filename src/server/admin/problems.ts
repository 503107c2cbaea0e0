// What is wrong with a server, a line for each cause. Zones that share a cause share its line.

import { monotonicNow } from '../../core/clock.js';
import { formatCount } from '../../core/text.js';
import { LOW_QUOTA } from '../../upstream/quota.js';
import type { Trouble } from '../../upstream/troubles.js';
import type { UpstreamEntry } from '../upstream-entry.js';
import { whyNotLoaded, type ServerState } from './state.js';
import type { ZoneHealth } from './zone-status.js';

const NAMED_ZONES = 5;
/** In a problem: a quoted text, a zone's name, and a number with its unit. */
const PARTICULARS = /"[^"]*"|\b(?:of|zone|accept) \S+|\S*\d\S*(?: \w+)?/g;

/** The causes come first: the server, its feeds and its upstreams, and then what is left of the zones. */
export function listProblems(server: ServerState, zones: readonly ZoneHealth[]): string[] {
  const { manager, upstreams, feeds } = server;
  const notLoaded = whyNotLoaded(server);
  const unasked = zones.filter(
    ({ name, onSale }) => !onSale && !manager.health(name).problem && !upstreams.isUp(name),
  );
  const lostWith = (entry: UpstreamEntry): ZoneHealth[] =>
    unasked.filter(({ name }) => upstreams.of(name).includes(entry));
  const down = upstreams.entries.filter(({ problem }) => problem);
  const explained = new Set(down.flatMap(lostWith));
  return [
    ...(notLoaded ? [`the probes fail: ${notLoaded}`] : []),
    ...(server.configProblem ? [`the last reload changed nothing: ${server.configProblem}`] : []),
    ...(server.isUnsaved ? ['the state cannot be saved'] : []),
    ...feeds.filter(({ failing }) => failing).map(({ name }) => `the last read of ${name} failed`),
    ...down.map((entry) => describeOutage(entry, lostWith(entry))),
    ...upstreams.entries.flatMap((entry) =>
      troublesOf(entry).map((text) => `upstream ${entry.config.name}: ${text}`),
    ),
    ...describeZones(zones.filter((zone) => zone.problem && !explained.has(zone))),
  ];
}

function describeOutage({ config, problem }: UpstreamEntry, lost: ZoneHealth[]): string {
  return `upstream ${config.name} is down: ${problem}${lost.length > 0 ? `; off sale: ${namesOf(lost)}` : ''}`;
}

/** Of an upstream that may well be up. */
export function troublesOf({ troubles, quotaUsed = 0 }: UpstreamEntry): string[] {
  const recent = troubles.current.filter(({ kind }) => kind !== 'quota-low');
  const isLow = quotaUsed >= LOW_QUOTA && !recent.some(({ kind }) => kind === 'quota-spent');
  const state = quotaUsed < 1 ? `nearly spent (${Math.floor(100 * quotaUsed)}%)` : 'spent';
  return [...(isLow ? [`its quota is ${state}`] : []), ...recent.map(describeTrouble)];
}

function describeTrouble({ kind, reason, count, lastAt }: Trouble): string {
  const names = `${formatCount(count)} ${count === 1 ? 'name was' : 'names were'}`;
  const last = `the last ${Math.floor((monotonicNow() - lastAt) / 1000)} s ago`;
  return `${reason}; ${names} ${kind === 'unpriced' ? 'unpriced' : 'unknown'}, ${last}`;
}

/** Problems that differ only in their sources, their zones and their numbers have one cause. */
function describeZones(zones: readonly ZoneHealth[]): string[] {
  const groups = new Map<string, ZoneHealth[]>();
  for (const zone of zones) {
    const text = zone.sources.reduce((rest, { source }) => rest.replaceAll(source, ''), zone.problem ?? '');
    const cause = `${zone.onSale} ${text.replace(PARTICULARS, '')}`;
    groups.set(cause, [...(groups.get(cause) ?? []), zone]);
  }
  const sorted = [...groups.values()].sort(
    (a, b) => Number(a[0].onSale) - Number(b[0].onSale) || b.length - a.length,
  );
  return sorted.map((group) => {
    const [{ name, problem, onSale }] = group;
    const example = group.every((zone) => zone.problem === problem) ? '' : `for example, in ${name}: `;
    return `${example}${problem}; ${onSale ? 'still on sale' : 'off sale'}: ${namesOf(group)}`;
  });
}

function namesOf(zones: readonly ZoneHealth[]): string {
  const more = zones.length - NAMED_ZONES;
  const named = zones.slice(0, NAMED_ZONES).map(({ name }) => name);
  return named.join(', ') + (more > 0 ? ` and ${formatCount(more)} more` : '');
}
