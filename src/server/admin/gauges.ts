import { ROOT } from '../../core/snapshots/snapshot.js';
import { VERSION } from '../../core/version.js';
import type { Feed } from '../../sources/feed.js';
import { ageOf } from '../../zones/moment.js';
import type { SourceState } from '../../zones/source-state.js';
import type { Health } from '../../zones/health.js';
import { countNames, whyNotLoaded, whyStale, type Metric, type Sample, type ServerState } from './state.js';
import { whyZoneIsOffSale } from './zone-status.js';

function ofFeeds(help: string, read: (feed: Feed, server: ServerState) => number): Metric {
  return {
    help,
    labels: ['feed'],
    read: (server) => server.feeds.map((feed) => [{ feed: feed.name }, read(feed, server)]),
  };
}

function ofZones(help: string, read: (health: Health) => number): Metric {
  return {
    help,
    labels: ['zone'],
    read: ({ manager }) => manager.served.map((zone) => [{ zone }, read(manager.health(zone))]),
  };
}

function statesOf({ manager }: ServerState, feed?: Feed): SourceState[] {
  const entries = [...manager.sources.values()].filter(({ source }) => !feed || source.feed === feed.name);
  return entries.flatMap(({ states }) => [...states.values()]);
}

/** In seconds, that of the oldest snapshot of names. -Infinity if there is none. */
function oldest(states: readonly SourceState[]): number {
  const aging = states.filter(
    ({ source, zone, isGone }) => source.kind === 'names' && zone !== ROOT && !isGone,
  );
  return aging.reduce((age, { asOf }) => Math.max(age, ageOf(asOf) / 1000), -Infinity);
}

function sum<T>(items: readonly T[], read: (item: T) => number | undefined): number {
  return items.reduce((all, item) => all + (read(item) ?? 0), 0);
}

function heldNames(states: readonly SourceState[], feeds: readonly Feed[]): number {
  return sum(states, ({ refusal }) => refusal?.lost) + sum(feeds, ({ doubts }) => doubts.heldNames);
}

export const GAUGES: Record<string, Metric> = {
  ready: {
    help: '1 while the local data of every zone is loaded and fresh.',
    read: (server) => Number(!whyNotLoaded(server, false) && !whyStale(server)),
  },
  draining: { help: '1 after dchkd drain.', read: ({ isDraining }) => Number(isDraining) },
  build_info: { help: 'The version of dchkd.', labels: ['version'], read: () => [[{ version: VERSION }, 1]] },
  index_names: {
    help: 'Registered and reserved names in the index.',
    read: ({ manager }) => countNames(manager, 'names'),
  },
  index_bytes: {
    help: 'Memory that the index holds.',
    read: (server) =>
      sum(statesOf(server), ({ snapshots }) => sum(snapshots, ({ byteLength }) => byteLength)),
  },
  zones: { help: 'Served zones.', read: ({ manager }) => manager.served.length },
  data_age_seconds: {
    help: 'Time since the data of the oldest zone was last known to be current.',
    read: (server) => oldest(statesOf(server)),
  },
  zone_age_seconds: ofZones(
    'Time since the oldest source of the zone was last known to be current.',
    ({ asOf }) => ageOf(asOf) / 1000,
  ),
  zone_write_age_seconds: ofZones(
    'Time since the zone was last written: by a live change, or by the files of an import.',
    ({ writtenAt = NaN }) => (Date.now() - writtenAt) / 1000,
  ),
  zone_fresh: {
    help: '1 while the zone is on sale.',
    labels: ['zone'],
    read: (server) =>
      server.manager.served.map((zone) => [{ zone }, Number(!whyZoneIsOffSale(server, zone))]),
  },
  zone_refused: {
    help: 'Sources of the zone whose last snapshot is refused. Absent for a zone with none; "*" is for the shared lists.',
    labels: ['zone'],
    read: ({ manager }) =>
      [...manager.zones.keys()]
        .map((zone): Sample => [
          { zone: zone || '*' },
          manager.sourcesOf(zone).filter(({ refusal }) => refusal).length,
        ])
        .filter(([, count]) => count > 0),
  },
  feed_age_seconds: ofFeeds('Time since the feed was last known to be current.', (feed, server) =>
    oldest(statesOf(server, feed)),
  ),
  feed_up: ofFeeds('1 if the last read of the feed succeeded.', ({ failing }) => Number(!failing)),
  feed_names: ofFeeds('Registered and reserved names that the feed holds.', ({ name }, { manager }) =>
    countNames(manager, 'names', name),
  ),
  feed_held_names: ofFeeds(
    'Names that the last read of the feed lacked, and that were not released.',
    (feed, server) => heldNames(statesOf(server, feed), [feed]),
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
    read: (server) => heldNames(statesOf(server), server.feeds),
  },
  beep_connections: {
    help: 'Open BEEP connections.',
    read: ({ ports }) => ports.listeners.beep?.status?.().connections ?? 0,
  },
  resident_memory_bytes: { help: 'Memory of the whole process.', read: () => process.memoryUsage.rss() },
  engine_info: {
    help: 'The UDP engine in use.',
    labels: ['engine'],
    read: ({ ports }) => {
      const engine = ports.listeners.lwz?.status?.().engine;
      return engine ? [[{ engine }, 1]] : [];
    },
  },
};
