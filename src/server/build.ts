// Which listeners and feeds a server is made of, and from which settings. The code of each loads only if it is used.

import type { Listener, ListenerContext } from '../listeners/listener.js';
import type { FeedContext } from '../sources/feed.js';
import type { RemoteFeed, RemoteOptions } from '../sources/remote-feed.js';
import type { NotifyListener } from '../sources/transfer/notify.js';
import type { FeedConfig } from './config/feeds.js';
import type { ListenerName } from './running.js';
import type { Settings } from './settings.js';

/** `current` gives the settings in force, which a reload replaces. */
type CreateListener = (current: () => Settings, context: ListenerContext) => Promise<Listener>;

/** By the setting that holds its address. */
export const LISTENERS: Record<Exclude<ListenerName, 'admin'>, CreateListener> = {
  async lwz(current, context) {
    const { UdpListener } = await import('../listeners/udp/listener.js');
    const { engine, workers, offload, dialect, details, db, cacheSize } = current().config;
    const options = { engine, workers, offload, dialect, details: details && !!db, cacheBytes: cacheSize };
    return new UdpListener(options, context);
  },
  async beep(current, context) {
    const { BeepListener } = await import('../listeners/beep/listener.js');
    return new BeepListener(() => current().beep, context);
  },
  async http(current, context) {
    const { createHttpListener } = await import('../listeners/http/listener.js');
    return createHttpListener(() => current().http, context);
  },
  async whois(current, context) {
    const { WhoisListener } = await import('../listeners/whois/listener.js');
    return new WhoisListener(() => current().config.sessions, context);
  },
  async epp(current, context) {
    const { EppListener } = await import('../listeners/epp/listener.js');
    return new EppListener(() => current().epp, context);
  },
};

/** What a feed gets beside its entry in `feeds`. */
interface Surroundings extends RemoteOptions {
  servedZones: string[];
  notify: NotifyListener | undefined;
}

export async function createFeed(
  entry: FeedConfig,
  { servedZones, notify, ...identity }: Surroundings,
  context: FeedContext,
): Promise<RemoteFeed> {
  const common = {
    ...identity,
    maxStaleness: entry.maxStaleness,
    pollMs: entry.poll,
    refreshMs: entry.refresh,
  };
  if ('transfer' in entry) {
    const { TransferFeed } = await import('../sources/transfer/feed.js');
    const { transfer: primaries, zone, tsig } = entry;
    const secret = { text: tsig?.secret, file: tsig?.secretFile, variable: tsig?.secretEnv };
    const key = tsig && { name: tsig.name, algorithm: tsig.algorithm, secret };
    return new TransferFeed({ ...common, primaries, zone, tsig: key, notify }, context);
  }
  const { SqlFeed } = await import('../sources/sql/feed.js');
  const { names, reserved, changes, premium, closed, heartbeat } = entry;
  const source = { url: entry.sql, password: { file: entry.passwordFile, variable: entry.passwordEnv } };
  const queries = { names, reserved, changes, premium, closed, heartbeat };
  return new SqlFeed({ ...common, overlapMs: entry.overlap, source, queries, servedZones }, context);
}
