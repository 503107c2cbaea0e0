import type { FeedContext } from '../data/feed.js';
import type { RemoteFeed, RemoteOptions, RemoteSettings } from '../data/remote/feed.js';
import type { SqlFeedOptions } from '../data/sql/feed.js';
import type { PrimariesOptions } from '../data/transfer/primaries.js';
import { followedZones, namesOf, zonesOf, type SqlConfig, type TransferConfig } from './config/feeds.js';
import type { Config } from './config/schema.js';

function sqlOptionsOf(entry: SqlConfig): Omit<SqlFeedOptions, keyof RemoteOptions> {
  const { sql, passwordFile, passwordEnv, names, reserved, changes, premium, poll, refresh, overlap } = entry;
  return {
    source: { url: sql, password: { file: passwordFile, variable: passwordEnv } },
    queries: { names, reserved, changes, premium },
    pollMs: poll,
    refreshMs: refresh,
    overlapMs: overlap,
  };
}

function primariesOf({ transfer, zone, tsig }: TransferConfig): PrimariesOptions {
  const secret = { text: tsig?.secret, file: tsig?.secretFile, variable: tsig?.secretEnv };
  return { primaries: transfer, zone, tsig: tsig && { name: tsig.name, algorithm: tsig.algorithm, secret } };
}

/** One for each entry of `feeds`. None connects or listens before it is used. */
export async function openRemoteFeeds(
  current: () => Config,
  context: FeedContext,
): Promise<RemoteFeed<RemoteOptions>[]> {
  const config = current();
  const { feeds, state, notify: place = 'off' } = config;
  const notify =
    place === 'off'
      ? undefined
      : new (await import('../data/transfer/notify.js')).NotifyListener(place, context);
  const servedZones = [...new Set([...config.zones, ...followedZones(config)])];
  const names = namesOf(feeds);
  return Promise.all(
    feeds.map(async (entry, position) => {
      const options = { name: names[position], zones: zonesOf(entry, config), servedZones, state };
      const settings = (): RemoteSettings => {
        const { maxLoss, force, maxStaleness } = current();
        return { maxLoss, force, maxAgeMs: entry.maxStaleness ?? maxStaleness };
      };
      if ('sql' in entry)
        return new (await import('../data/sql/feed.js')).SqlFeed(
          { ...options, ...sqlOptionsOf(entry) },
          settings,
          context,
        );
      const { TransferFeed } = await import('../data/transfer/feed.js');
      return new TransferFeed(
        { ...options, ...primariesOf(entry), pollMs: entry.poll, notify },
        settings,
        context,
      );
    }),
  );
}
