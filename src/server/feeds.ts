import { isDeepStrictEqual } from 'node:util';
import type { Feed, FeedContext } from '../sources/feed.js';
import { FileFeed } from '../sources/files/feed.js';
import type { RemoteFeed, RemoteOptions } from '../sources/remote-feed.js';
import type { StoreFeed } from '../sources/store/feed.js';
import type { NotifyListener } from '../sources/transfer/notify.js';
import { fileOptionsOf, storeOptionsOf } from './config/derived.js';
import { followedZones, namesOf, zonesOf, type FeedConfig } from './config/feeds.js';
import type { Config } from './config/schema.js';

export type Remote = RemoteFeed<RemoteOptions>;

/** The feeds that the config has. The code of each kind loads only if it is used. */
export class Feeds {
  readonly files: FileFeed;
  store: StoreFeed | undefined;
  notify: NotifyListener | undefined;

  private readonly remotes = new Map<string, { entry: FeedConfig; zones: string[]; feed: Remote }>();
  private readonly closing = new Set<Promise<void>>();
  /** Those of all remote feeds. It is changed in place, since a feed that stays has to see the others come and go. */
  private readonly servedZones: string[] = [];

  constructor(
    private readonly config: () => Config,
    private readonly context: FeedContext,
    readFile?: FileFeed['read'],
  ) {
    this.files = new FileFeed(() => fileOptionsOf(config()), context, readFile);
  }

  get remote(): Remote[] {
    return [...this.remotes.values()].map(({ feed }) => feed);
  }

  get all(): Feed[] {
    return [this.files, ...(this.store ? [this.store] : []), ...this.remote];
  }

  /** Makes the feeds that are new or changed, and closes those that are gone. None connects before it is used. */
  async arrange(): Promise<void> {
    const { context, remotes } = this;
    const config = this.config();
    const { db, feeds, notify = 'off' } = config;
    if (db)
      this.store ??= new (await import('../sources/store/feed.js')).StoreFeed(
        () => storeOptionsOf(this.config()),
        context,
      );
    if (notify !== 'off')
      this.notify ??= new (await import('../sources/transfer/notify.js')).NotifyListener(notify, context);
    this.servedZones.splice(0, Infinity, ...new Set([...config.zones, ...followedZones(config)]));
    const wanted = await Promise.all(
      namesOf(feeds).map(async (name, position) => {
        const entry = feeds[position];
        const zones = zonesOf(feeds[position], config);
        const known = remotes.get(name);
        const isSame = known && isDeepStrictEqual([known.entry, known.zones], [entry, zones]);
        return isSame
          ? known
          : { entry, zones, feed: await this.create(entry, { name, zones, maxAgeMs: entry.maxStaleness }) };
      }),
    );
    for (const [name, known] of remotes) {
      if (wanted.includes(known)) continue;
      const closed = known.feed.close().finally(() => this.closing.delete(closed));
      this.closing.add(closed);
      remotes.delete(name);
    }
    for (const remote of wanted) remotes.set(remote.feed.name, remote);
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await Promise.all([this.notify?.close(), ...this.closing, ...this.all.map((feed) => feed.close())]);
  }

  private async create(entry: FeedConfig, options: RemoteOptions): Promise<Remote> {
    if ('transfer' in entry) {
      const { transfer: primaries, zone, tsig, poll: pollMs, refresh: refreshMs } = entry;
      const secret = { text: tsig?.secret, file: tsig?.secretFile, variable: tsig?.secretEnv };
      const key = tsig && { name: tsig.name, algorithm: tsig.algorithm, secret };
      const { TransferFeed } = await import('../sources/transfer/feed.js');
      return new TransferFeed(
        { ...options, primaries, zone, tsig: key, pollMs, refreshMs, notify: this.notify },
        this.context,
      );
    }
    const {
      sql,
      passwordFile,
      passwordEnv,
      names,
      reserved,
      changes,
      premium,
      closed,
      heartbeat,
      poll,
      refresh,
      overlap,
    } = entry;
    const source = { url: sql, password: { file: passwordFile, variable: passwordEnv } };
    const times = { pollMs: poll, refreshMs: refresh, overlapMs: overlap };
    const { SqlFeed } = await import('../sources/sql/feed.js');
    const queries = { names, reserved, changes, premium, closed, heartbeat };
    return new SqlFeed(
      { ...options, ...times, source, queries, servedZones: this.servedZones },
      this.context,
    );
  }
}
