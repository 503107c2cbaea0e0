import { isDeepStrictEqual } from 'node:util';
import type { Feed, FeedContext } from '../sources/feed.js';
import { FileFeed } from '../sources/files/feed.js';
import type { RemoteFeed } from '../sources/remote-feed.js';
import type { StoreFeed } from '../sources/store/feed.js';
import type { NotifyListener } from '../sources/transfer/notify.js';
import { createFeed } from './build.js';
import { followedZones, namesOf, zonesOf, type FeedConfig } from './config/feeds.js';
import type { Config } from './config/schema.js';

/** The feeds that the config has. */
export class Feeds {
  readonly files: FileFeed;
  store: StoreFeed | undefined;
  notify: NotifyListener | undefined;

  /** Those of the setting `feeds`, each with what it was made from. */
  private entries: { entry: FeedConfig; zones: string[]; feed: RemoteFeed }[] = [];
  private closing: Promise<unknown> = Promise.resolve();
  /** Those of all remote feeds. It is changed in place, since a feed that stays has to see the others come and go. */
  private readonly servedZones: string[] = [];

  constructor(
    private readonly config: () => Config,
    private readonly context: FeedContext,
    readFile?: FileFeed['read'],
  ) {
    this.files = new FileFeed(config, context, readFile);
  }

  get remote(): RemoteFeed[] {
    return this.entries.map(({ feed }) => feed);
  }

  get all(): Feed[] {
    return [this.files, ...(this.store ? [this.store] : []), ...this.remote];
  }

  /** Makes the feeds that are new or changed, and closes those that are gone. None connects before it is used. */
  async arrange(): Promise<void> {
    const { context, servedZones, entries: before } = this;
    const config = this.config();
    if (config.db) {
      const { StoreFeed } = await import('../sources/store/feed.js');
      this.store ??= new StoreFeed(config.db, this.config, context);
    }
    if (config.notify && config.notify !== 'off') {
      const { NotifyListener } = await import('../sources/transfer/notify.js');
      this.notify ??= new NotifyListener(config.notify, context);
    }
    servedZones.splice(0, Infinity, ...new Set([...config.zones, ...followedZones(config)]));
    this.entries = await Promise.all(
      namesOf(config.feeds).map(async (name, position) => {
        const entry = config.feeds[position];
        const zones = zonesOf(entry, config);
        const known = before.find(({ feed }) => feed.name === name);
        if (known && isDeepStrictEqual([known.entry, known.zones], [entry, zones])) return known;
        const feed = await createFeed(entry, { name, zones, servedZones, notify: this.notify }, context);
        return { entry, zones, feed };
      }),
    );
    const gone = before.filter((known) => !this.entries.includes(known));
    this.closing = Promise.all([this.closing, ...gone.map(({ feed }) => feed.close())]);
  }

  /** Call it once `stopping` has fired. */
  async close(): Promise<void> {
    await Promise.all([this.notify?.close(), this.closing, ...this.all.map((feed) => feed.close())]);
  }
}
