// A sale needs no proof, but a loss does: a cut-off export must not put taken names on sale.

import type { Claim } from '../core/claims/codes.js';
import type { Dataset } from '../core/dataset.js';
import { runSteps } from '../core/steps.js';
import { ABSENT } from '../core/table/shard.js';
import { formatCount } from '../core/text.js';
import { UNVERIFIED, type Snapshot, type SourceInfo } from './feed.js';

/** What a feed last said of itself. */
export type FeedReport = Pick<Snapshot, 'zones' | 'sources'>;

/** Why a loss is too large to believe, if it is. One name alone never is, unless no loss at all is allowed. */
export function objectToLoss(
  what: string,
  lost: number,
  before: number,
  maxLoss: number,
): string | undefined {
  if (lost <= Math.max(before * maxLoss, maxLoss > 0 ? 1 : 0)) return undefined;
  const share = `${Number((100 * maxLoss).toFixed(4))}%`;
  return `this would drop ${formatCount(lost)} of the ${formatCount(before)} ${what}, more than max-loss (${share})`;
}

/** RFC 1982 3.2. Two serials that are exactly half the space apart have no order, and so prove nothing either. */
export function isLowerSerial(serial: number | undefined, before: number | undefined): boolean {
  return serial !== undefined && before !== undefined && ((serial - before) | 0) < 0;
}

/** What a snapshot may not release. Other zones are not affected. */
export class Hold {
  readonly objections: string[] = [];
  /** With `everything`, a source is missing of which nobody knows the zones. */
  readonly zones = new Set<string>();
  everything = false;
  /** Whether the reserved lists release nothing, in any zone. */
  reserved = false;

  covers(zone: string | undefined, source: SourceInfo | undefined): boolean {
    if (this.everything || (zone !== undefined && this.zones.has(zone))) return true;
    return this.reserved && (source?.reserved ?? true);
  }

  add(objection: string, ...sources: (Pick<SourceInfo, 'zones' | 'reserved'> | undefined)[]): void {
    if (!this.objections.includes(objection)) this.objections.push(objection);
    for (const source of sources) {
      this.reserved ||= source?.reserved ?? false;
      for (const zone of source?.zones ?? []) this.zones.add(zone);
    }
  }
}

interface Tally {
  /** Undefined for the feed as a whole. */
  source: string | undefined;
  /** Undefined for reserved lists. */
  zone: string | undefined;
  before: number;
  lost: number;
}

/** Counts what each source, and the feed as a whole, had and has lost in each zone. New names make up for no lost one. */
async function countLosses(
  served: Dataset,
  feed: string,
  before: FeedReport,
  after: Snapshot,
): Promise<Tally[]> {
  const { claims, zones } = served;
  // Names are many, but the ways in which they go from one set of claims to another are few.
  const moves: Map<number, number>[][] = [];
  await runSteps(
    claims.walk((key, code) => {
      const counts = ((moves[zones.locate(key) + 1] ??= [])[code] ??= new Map());
      const next = after.claims.get(key);
      counts.set(next, (counts.get(next) ?? 0) + 1);
    }),
  );

  const tallies = new Map<string, Tally>();
  const tally = (
    source: string | undefined,
    zone: string | undefined,
    count: number,
    kept: boolean,
  ): void => {
    const id = `${source}\0${zone}`;
    const found = tallies.get(id) ?? { source, zone, before: 0, lost: 0 };
    tallies.set(id, { ...found, before: found.before + count, lost: found.lost + (kept ? 0 : count) });
  };
  moves.forEach((byCode, position) =>
    byCode.forEach((counts, code) => {
      const own = claims.codes.sets[code].filter(
        (claim) => claim.feed === feed && claim.source !== UNVERIFIED,
      );
      const zoneOf = ({ source }: Claim): string | undefined =>
        before.sources?.get(source)?.reserved ? undefined : zones.list[position - 1]?.name;
      for (const [next, count] of counts) {
        const stays = ({ source }: Claim): boolean =>
          !!after.sources?.get(source)?.unchanged ||
          after.claims.codes.sets[next].some((claim) => claim.source === source);
        for (const zone of new Set(own.map(zoneOf)))
          tally(undefined, zone, count, next !== ABSENT || own.some(stays));
        for (const claim of own)
          if (after.sources?.has(claim.source)) tally(claim.source, zoneOf(claim), count, stays(claim));
      }
    }),
  );
  return [...tallies.values()];
}

/** Compares a feed's snapshot with what is being served of it. Without `maxLoss`, only a fault holds anything back. */
export async function review(
  served: Dataset,
  feed: string,
  before: FeedReport,
  after: Snapshot,
  maxLoss: number | undefined,
): Promise<Hold> {
  const hold = new Hold();
  for (const [name, source] of after.sources ?? []) {
    const earlier = before.sources?.get(name);
    if (source.fault) hold.add(source.fault, source, earlier);
    if (source.fault && !source.reserved && !earlier) hold.everything = true;
  }
  if (maxLoss === undefined) return hold;

  for (const [zone, { serial }] of after.zones) {
    const earlier = before.zones.get(zone)?.serial;
    if (isLowerSerial(serial, earlier))
      hold.add(`the SOA serial of ${zone}, ${serial}, is lower than the ${earlier} being served`, {
        zones: [zone],
        reserved: false,
      });
  }
  for (const { source, zone, lost, before: had } of await countLosses(served, feed, before, after)) {
    const [earlier, now] = [before, after].map(({ sources }) => sources?.get(source ?? ''));
    if (now?.fault) continue;
    const what = zone === undefined ? 'reserved names' : `names of ${zone}`;
    const place = { zones: zone === undefined ? [] : [zone], reserved: zone === undefined };
    const isOlder = lost > 0 && (now?.asOf ?? Infinity) < (earlier?.asOf ?? 0);
    const objection =
      objectToLoss(what, lost, had, maxLoss) ??
      (isOlder ? 'it is older than the file that it replaces' : undefined);
    if (objection)
      hold.add(source === undefined ? objection : `${source}: ${objection}`, place, now, earlier);
  }
  return hold;
}

/** What is known of a feed's zones and sources after a hold: one that is held gets no younger. */
export function afterHold(hold: Hold, before: FeedReport, after: Snapshot): FeedReport {
  const faulty = [...(after.sources?.values() ?? [])].some(({ fault }) => fault);
  // A new zone may lack just the names that could not be read.
  const zones = new Map(
    [...after.zones].filter(([zone]) => before.zones.has(zone) || !(faulty || hold.zones.has(zone))),
  );
  for (const [zone, earlier] of before.zones) {
    if (hold.everything || hold.zones.has(zone))
      zones.set(zone, { ...earlier, asOf: Math.min(earlier.asOf, zones.get(zone)?.asOf ?? Infinity) });
  }
  const sources = new Map([...(after.sources ?? [])].filter(([, { fault }]) => !fault));
  for (const [name, earlier] of before.sources ?? []) {
    if ([undefined, ...earlier.zones].some((zone) => hold.covers(zone, earlier)))
      sources.set(name, {
        ...earlier,
        zones: [...new Set([...earlier.zones, ...(sources.get(name)?.zones ?? [])])],
      });
  }
  return { zones, sources };
}
