import { ROOT } from '../../core/snapshots/snapshot.js';
import { VERSION } from '../../core/version.js';
import type { Feed } from '../../sources/feed.js';
import type { Slot } from '../../zones/source-state.js';
import { ageOf, isTooOld, type Standing } from '../../zones/health.js';
import { countNames, whyNotReady, type ServerState } from './state.js';

type Sample = [labels: Record<string, string>, value: number];

interface GaugeDefinition {
  help: string;
  label?: string;
  /** Undefined leaves the gauge out. */
  read(state: ServerState): number | Sample[] | undefined;
}

function ofFeeds(help: string, read: (feed: Feed, state: ServerState) => number): GaugeDefinition {
  const samples = (state: ServerState): Sample[] =>
    state.feeds.map((feed) => [{ feed: feed.name }, read(feed, state)]);
  return {
    help,
    label: 'feed',
    read: (state) => samples(state).filter(([, value]) => Number.isFinite(value)),
  };
}

function ofZones(help: string, read: (standing: Standing) => number): GaugeDefinition {
  const samples = ({ book }: ServerState): Sample[] =>
    book.served.map((zone) => [{ zone }, read(book.standing(zone))]);
  return {
    help,
    label: 'zone',
    read: (state) => samples(state).filter(([, value]) => Number.isFinite(value)),
  };
}

function slotsOf({ book }: ServerState, feed?: Feed): Slot[] {
  const entries = [...book.sources.values()].filter(({ source }) => !feed || source.feed === feed.name);
  return entries.flatMap(({ slots }) => [...slots.values()]);
}

/** In seconds, that of the oldest reading of names. -Infinity if there is none. */
function oldest(slots: readonly Slot[]): number {
  const aging = slots.filter(
    ({ source, zone, isGone }) => source.kind === 'names' && zone !== ROOT && !isGone,
  );
  return aging.reduce((age, { asOf }) => Math.max(age, ageOf([asOf.wall, asOf.steady]) / 1000), -Infinity);
}

function sum<T>(items: readonly T[], read: (item: T) => number | undefined): number {
  return items.reduce((all, item) => all + (read(item) ?? 0), 0);
}

function heldNames(slots: readonly Slot[], feeds: readonly Feed[]): number {
  return sum(slots, ({ refusal }) => refusal?.lost) + sum(feeds, ({ doubts }) => doubts.heldNames);
}

export const GAUGES: Record<string, GaugeDefinition> = {
  ready: {
    help: '1 while every zone is on sale.',
    read: (state) => Number(!whyNotReady({ ...state, draining: false })),
  },
  draining: { help: '1 after dchkd drain.', read: ({ draining }) => Number(draining) },
  build_info: { help: 'The version of dchkd.', label: 'version', read: () => [[{ version: VERSION }, 1]] },
  index_names: {
    help: 'Registered and reserved names in the index.',
    read: ({ book }) => countNames(book, 'names'),
  },
  index_bytes: {
    help: 'Memory that the index holds.',
    read: (state) => sum(slotsOf(state), ({ readings }) => sum(readings, ({ byteLength }) => byteLength)),
  },
  zones: { help: 'Served zones.', read: ({ book }) => book.served.length },
  data_age_seconds: {
    help: 'Time since the data of the oldest zone was last known to be current.',
    read: (state) => [oldest(slotsOf(state))].find(Number.isFinite),
  },
  zone_age_seconds: ofZones(
    'Time since the oldest source of the zone was last known to be current.',
    ({ asOf }) => ageOf(asOf) / 1000,
  ),
  zone_write_age_seconds: ofZones(
    'Time since the zone was last written: by a live change, or by the files of an import.',
    ({ writtenAt = NaN }) => (Date.now() - writtenAt) / 1000,
  ),
  zone_fresh: ofZones('1 while the zone is on sale.', (standing) =>
    Number(!standing.problem && !isTooOld(standing)),
  ),
  zone_refused: {
    help: 'Sources of the zone whose last reading is refused. Absent for a zone with none; "*" is for the shared lists.',
    label: 'zone',
    read: ({ book }) =>
      [...book.zones.keys()]
        .map((zone): Sample => [
          { zone: zone || '*' },
          book.ownSlots(zone).filter(({ refusal }) => refusal).length,
        ])
        .filter(([, count]) => count > 0),
  },
  feed_age_seconds: ofFeeds('Time since the feed was last known to be current.', (feed, state) =>
    oldest(slotsOf(state, feed)),
  ),
  feed_up: ofFeeds('1 if the last read of the feed succeeded.', ({ failing }) => Number(!failing)),
  feed_names: ofFeeds('Registered and reserved names that the feed holds.', ({ name }, { book }) =>
    countNames(book, 'names', name),
  ),
  feed_held_names: ofFeeds(
    'Names that the last read of the feed lacked, and that were not released.',
    (feed, state) => heldNames(slotsOf(state, feed), [feed]),
  ),
  skipped_lines: {
    help: 'Invalid lines that the last load left out.',
    read: ({ feeds }) => sum(feeds, ({ doubts }) => doubts.skipped),
  },
  load_warnings: {
    help: 'Warnings about the data files being served.',
    read: ({ feeds, isUnsaved }) => sum(feeds, ({ doubts }) => doubts.warnings) + Number(isUnsaved),
  },
  bad_files: {
    help: 'Files that could not be read whole.',
    read: ({ feeds }) => sum(feeds, ({ doubts }) => doubts.badFiles),
  },
  held_names: {
    help: 'Names that the last load lacked, and that were not released.',
    read: (state) => heldNames(slotsOf(state), state.feeds),
  },
  beep_connections: { help: 'Open BEEP connections.', read: ({ beepConnections }) => beepConnections },
  resident_memory_bytes: { help: 'Memory of the whole process.', read: () => process.memoryUsage.rss() },
  engine_info: {
    help: 'The UDP engine in use.',
    label: 'engine',
    read: ({ engine }) => (engine ? [[{ engine }, 1]] : []),
  },
};
