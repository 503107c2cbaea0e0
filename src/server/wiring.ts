// Every feed and every front, each with the part of the settings that it takes. Its code loads only if it is on.

import type { Feed, FeedContext } from '../data/feed.js';
import type { Front, FrontContext } from '../fronts/front.js';
import { fileOptionsOf, storeOptionsOf, udpOptionsOf } from './config/derived.js';
import { openRemoteFeeds } from './remote-feeds.js';
import type { Listener } from './running.js';
import type { Settings } from './settings.js';

/** Gives the settings in force, which a reload replaces. */
export type CurrentSettings = () => Settings;

type OpenFeed = (current: CurrentSettings, context: FeedContext) => Promise<Feed[]>;
type OpenFront = (current: CurrentSettings, context: FrontContext) => Promise<Front>;

export const FEEDS: OpenFeed[] = [
  async (current, context) =>
    current().config.files.length + current().config.reserved.length > 0 && !current().config.db
      ? [new (await import('../data/files/feed.js')).FileFeed(() => fileOptionsOf(current().config), context)]
      : [],
  async (current, context) =>
    current().config.db
      ? [
          new (await import('../data/store/feed.js')).StoreFeed(
            () => storeOptionsOf(current().config),
            context,
          ),
        ]
      : [],
  (current, context) => openRemoteFeeds(() => current().config, context),
];

/** By the setting that holds its address. */
export const FRONTS: Record<Exclude<Listener, 'admin'>, OpenFront> = {
  lwz: async (current, context) =>
    new (await import('../fronts/udp/front.js')).UdpFront(udpOptionsOf(current().config), context),
  beep: async (current, context) =>
    new (await import('../fronts/beep/front.js')).BeepFront(() => current().beep, context),
  http: async (current, context) =>
    (await import('../fronts/http/front.js')).createHttpFront(() => current().http, context),
  whois: async (current, context) =>
    new (await import('../fronts/whois/front.js')).WhoisFront(() => current().config.sessions, context),
  epp: async (current, context) =>
    new (await import('../fronts/epp/front.js')).EppFront(() => current().epp, context),
};
