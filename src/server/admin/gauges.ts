import { whyNotReady, type FeedState, type ServerState } from './state.js';

type Sample = [labels: Record<string, string>, value: number];

interface GaugeDefinition {
  help: string;
  label?: string;
  /** Undefined leaves the gauge out. */
  read(state: ServerState): number | Sample[] | undefined;
}

const ageOf = (time: number): number => (Date.now() - time) / 1000;

function ofFeeds(help: string, read: (feed: FeedState, state: ServerState) => number): GaugeDefinition {
  return {
    help,
    label: 'feed',
    read: (state) =>
      state.feeds
        .map((feed): Sample => [{ feed: feed.name }, read(feed, state)])
        .filter(([, value]) => Number.isFinite(value)),
  };
}

export const GAUGES: Record<string, GaugeDefinition> = {
  ready: { help: '1 while every zone is on sale.', read: (state) => Number(!whyNotReady(state)) },
  index_names: {
    help: 'Registered and reserved names in the index.',
    read: ({ dataset }) => dataset?.claims.size ?? 0,
  },
  index_bytes: {
    help: 'Memory that the index holds.',
    read: ({ dataset }) => dataset?.claims.byteLength ?? 0,
  },
  zones: { help: 'Served zones.', read: ({ dataset }) => dataset?.zones.list.length ?? 0 },
  data_age_seconds: {
    help: 'Time since the data of the oldest zone was last known to be current.',
    read: ({ trust: { worst } }) => (worst.asOf === Infinity ? undefined : ageOf(worst.asOf)),
  },
  zone_age_seconds: {
    help: 'Time since the oldest source of the zone was last known to be current.',
    label: 'zone',
    read: ({ trust }) => trust.zones.map(({ name, asOf }) => [{ zone: name }, ageOf(asOf)]),
  },
  zone_write_age_seconds: {
    help: 'Time since the zone was last written: by a live change, or by the files of an import.',
    label: 'zone',
    read: ({ trust }) =>
      trust.zones.flatMap(({ name, writtenAt }): Sample[] =>
        writtenAt === undefined ? [] : [[{ zone: name }, ageOf(writtenAt)]],
      ),
  },
  zone_fresh: {
    help: '1 while the zone is on sale.',
    label: 'zone',
    read: ({ trust }) =>
      trust.zones.map(({ name, freshUntil }) => [{ zone: name }, Number(freshUntil >= Date.now())]),
  },
  feed_age_seconds: ofFeeds('Time since the feed was last known to be current.', ({ asOf }) => ageOf(asOf)),
  feed_up: ofFeeds('1 if the last read of the feed succeeded.', ({ failing }) => Number(!failing)),
  feed_names: ofFeeds(
    'Registered and reserved names that the feed holds.',
    ({ name }, { dataset }) => dataset?.claims.count(({ feed }) => feed === name) ?? 0,
  ),
  feed_held_names: ofFeeds(
    'Names that the last read of the feed lacked, and that were not released.',
    ({ heldNames }) => heldNames,
  ),
  skipped_lines: { help: 'Invalid lines that the last load left out.', read: ({ skipped }) => skipped },
  load_warnings: { help: 'Warnings about the data files being served.', read: ({ warnings }) => warnings },
  held_names: {
    help: 'Names that the last load lacked, and that were not released.',
    read: ({ heldNames }) => heldNames,
  },
  beep_connections: { help: 'Open BEEP connections.', read: ({ beepConnections }) => beepConnections },
  upstream_up: {
    help: '1 while the sibling is connected. Absent without one.',
    read: ({ siblingUp }) => (siblingUp === undefined ? undefined : Number(siblingUp)),
  },
  resident_memory_bytes: { help: 'Memory of the whole process.', read: () => process.memoryUsage.rss() },
  engine_info: {
    help: 'The UDP engine in use.',
    label: 'engine',
    read: ({ engine }) => (engine ? [[{ engine }, 1]] : []),
  },
};
