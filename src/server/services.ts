// Puts the registry types together from what this server has: maybe a store, and maybe upstreams.

import { Checker } from '../core/checker.js';
import type { Counters } from '../core/counters.js';
import type { Dataset } from '../core/dataset.js';
import type { Log } from '../core/log.js';
import type { Rules } from '../core/policy.js';
import type { StoredExtras } from '../store/dreg/stored-extras.js';
import type { StoreFeed } from '../sources/store/feed.js';
import type { ChangeQueue } from '../store/live/queue.js';
import type { ListenerContext } from '../listeners/listener.js';
import { DchkRegistry, type Extras } from '../protocol/dchk/registry.js';
import { Access } from '../protocol/dreg/privacy.js';
import { IrisService, type Identity, type Registry } from '../protocol/iris/service.js';
import type { Config } from './config/schema.js';
import type { Upstreams } from './upstreams.js';

export interface Services extends Pick<ListenerContext, 'checker' | 'service' | 'zones' | 'details'> {
  changes?: ChangeQueue;
}

/** Its members are read for each use, so that a reload takes effect. */
interface Host {
  readonly config: Config;
  readonly rules: Rules;
  readonly dataset: Dataset | undefined;
  readonly counters: Counters;
  readonly log: Log;
}

export async function createServices(
  host: Host,
  store: StoreFeed | undefined,
  upstreams: Upstreams,
): Promise<Services> {
  const checker = new Checker(host, host.counters, upstreams);
  const zones = listerOfZones(host, upstreams);
  const forwarded = await forwardDreg(host, upstreams, checker);
  const { dreg = forwarded, stored, extras } = store ? await serveStore(store, host, checker, forwarded) : {};

  const identity: Identity = {
    authorities: (asked) => [
      ...new Set([...(asked && host.dataset?.zones.servesAuthority(asked) ? [asked] : []), ...zones()]),
    ],
    stored: async (name, caller) => stored?.stored(name, caller),
    async operator(authority) {
      const { name, email, phone } = host.config.operator;
      const imported = await stored?.operator(authority);
      const { operatorName, eMail, seeAlso } = imported ?? {};
      return {
        operatorName: name ?? operatorName,
        eMail: email ?? eMail,
        phone: phone ?? imported?.phone,
        seeAlso,
      };
    },
  };
  const service = new IrisService([new DchkRegistry(checker, extras), ...(dreg ? [dreg] : [])], identity);
  const changes = store && (await queueChanges(store, host));
  return { checker, service, changes, zones, details: (name) => stored?.details(name) };
}

/** It gives the same array until a zone changes. */
function listerOfZones(host: Host, upstreams: Upstreams): () => readonly string[] {
  let last: { version?: number; theirs?: ReadonlySet<string>; names: string[] } = { names: [] };
  return () => {
    const version = host.dataset?.version;
    const theirs = upstreams.sibling?.link?.zones;
    if (version !== last.version || theirs !== last.theirs)
      last = {
        version,
        theirs,
        names: [...new Set([...(host.dataset?.zones.names ?? []), ...(theirs ?? [])])],
      };
    return last.names;
  };
}

async function queueChanges(feed: StoreFeed, { config, counters, log }: Host): Promise<ChangeQueue> {
  const { ChangeQueue } = await import('../store/live/queue.js');
  return new ChangeQueue({ db: config.db ?? '', counters, log, feed });
}

async function serveStore(
  feed: StoreFeed,
  host: Host,
  checker: Checker,
  sibling: Registry | undefined,
): Promise<{ dreg: Registry; stored: StoredExtras; extras: Extras }> {
  const [{ Catalogue }, { DregRegistry }, fromStore] = await Promise.all([
    import('../store/dreg/catalogue.js'),
    import('../store/dreg/registry.js'),
    import('../store/dreg/stored-extras.js'),
  ]);
  const catalogue = new Catalogue(
    feed.reader,
    () => ({ dataset: host.dataset, zones: feed.zones }),
    host.config.cacheSize,
  );
  const dreg = new DregRegistry({
    catalogue,
    checker,
    settings: () => host.config,
    onStoreError: ({ message }) => host.log.warn({ reason: message }, 'a query of the database failed'),
    sibling,
  });
  const stored = new fromStore.StoredExtras(catalogue, () => new Access(host.config.access, undefined));
  const extras: Extras = {
    local: (name, caller) => dreg.local('dchk1', name, caller),
    details: host.config.details ? (name) => stored.details(name) : undefined,
  };
  return { dreg, stored, extras };
}

/** The registry types are announced when a port opens, so only a server that starts with a sibling over BEEP forwards dreg1. */
async function forwardDreg(
  host: Host,
  upstreams: Upstreams,
  checker: Checker,
): Promise<Registry | undefined> {
  if (!upstreams.sibling?.link?.forwardsDreg) return undefined;
  return new (await import('../upstream/iris/dreg.js')).SiblingDreg({
    sibling() {
      if (!upstreams.sibling?.link?.forwardsDreg) return undefined;
      const { link, stats, config } = upstreams.sibling;
      return { link, stats, takenMs: config.cacheTaken, availableMs: config.cacheAvailable };
    },
    anonymous: () => new Access(host.config.access, undefined, true),
    rules: () => host.rules,
    checker,
    cacheBytes: host.config.cacheSize,
  });
}
