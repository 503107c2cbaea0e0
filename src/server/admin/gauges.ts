import { ROOT } from '../../core/snapshots/snapshot.js';
import { VERSION } from '../../core/version.js';
import type { Feed } from '../../sources/feed.js';
import { ageOf } from '../../zones/moment.js';
import type { SourceState } from '../../zones/source-state.js';
import { isTooOld, type Health } from '../../zones/health.js';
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

function ofZones(help: string, read: (health: Health) => number): GaugeDefinition {
  const samples = ({ manager }: ServerState): Sample[] =>
    manager.served.map((zone) => [{ zone }, read(manager.health(zone))]);
  return {
    help,
    label: 'zone',
    read: (state) => samples(state).filter(([, value]) => Number.isFinite(value)),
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

export const GAUGES: Record<string, GaugeDefinition> = {
  ready: {
    help: '1 while every zone is on sale.',
    read: (state) => Number(!whyNotReady({ ...state, draining: false })),
  },
  draining: { help: '1 after dchkd drain.', read: ({ draining }) => Number(draining) },
  build_info: { help: 'The version of dchkd.', label: 'version', read: () => [[{ version: VERSION }, 1]] },
  index_names: {
    help: 'Registered and reserved names in the index.',
    read: ({ manager }) => countNames(manager, 'names'),
  },
  index_bytes: {
    help: 'Memory that the index holds.',
    read: (state) => sum(statesOf(state), ({ snapshots }) => sum(snapshots, ({ byteLength }) => byteLength)),
  },
  zones: { help: 'Served zones.', read: ({ manager }) => manager.served.length },
  data_age_seconds: {
    help: 'Time since the data of the oldest zone was last known to be current.',
    read: (state) => [oldest(statesOf(state))].find(Number.isFinite),
  },
  zone_age_seconds: ofZones(
    'Time since the oldest source of the zone was last known to be current.',
    ({ asOf }) => ageOf(asOf) / 1000,
  ),
  zone_write_age_seconds: ofZones(
    'Time since the zone was last written: by a live change, or by the files of an import.',
    ({ writtenAt = NaN }) => (Date.now() - writtenAt) / 1000,
  ),
  zone_fresh: ofZones('1 while the zone is on sale.', (health) =>
    Number(!health.problem && !isTooOld(health)),
  ),
  zone_refused: {
    help: 'Sources of the zone whose last snapshot is refused. Absent for a zone with none; "*" is for the shared lists.',
    label: 'zone',
    read: ({ manager }) =>
      [...manager.zones.keys()]
        .map((zone): Sample => [
          { zone: zone || '*' },
          manager.sourcesOf(zone).filter(({ refusal }) => refusal).length,
        ])
        .filter(([, count]) => count > 0),
  },
  feed_age_seconds: ofFeeds('Time since the feed was last known to be current.', (feed, state) =>
    oldest(statesOf(state, feed)),
  ),
  feed_up: ofFeeds('1 if the last read of the feed succeeded.', ({ failing }) => Number(!failing)),
  feed_names: ofFeeds('Registered and reserved names that the feed holds.', ({ name }, { manager }) =>
    countNames(manager, 'names', name),
  ),
  feed_held_names: ofFeeds(
    'Names that the last read of the feed lacked, and that were not released.',
    (feed, state) => heldNames(statesOf(state, feed), [feed]),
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
    read: (state) => heldNames(statesOf(state), state.feeds),
  },
  beep_connections: { help: 'Open BEEP connections.', read: ({ beepConnections }) => beepConnections },
  resident_memory_bytes: { help: 'Memory of the whole process.', read: () => process.memoryUsage.rss() },
  engine_info: {
    help: 'The UDP engine in use.',
    label: 'engine',
    read: ({ engine }) => (engine ? [[{ engine }, 1]] : []),
  },
};
