// Puts the registry types together from what this server has: maybe a store, and maybe a sibling.

import { Checker, type Sibling } from '../core/checker.js';
import type { Counters } from '../core/counters.js';
import type { Dataset } from '../core/dataset.js';
import type { Log } from '../core/log.js';
import type { Rules } from '../core/policy.js';
import type { StoredExtras } from '../data/registry/stored-extras.js';
import type { StoreFeed } from '../data/store/feed.js';
import type { ChangeQueue } from '../data/store/live/queue.js';
import type { SiblingLink } from '../data/upstream/link.js';
import { readPem } from '../fronts/certificates.js';
import type { FrontContext } from '../fronts/front.js';
import { DchkRegistry, type Extras } from '../protocol/dchk/registry.js';
import type { Details } from '../protocol/dchk/render.js';
import { Access } from '../protocol/dreg/privacy.js';
import { IrisService, type Identity, type Registry } from '../protocol/iris/service.js';
import type { Config } from './config/schema.js';

export interface Services extends Pick<FrontContext, 'checker' | 'service' | 'zones' | 'details'> {
  link?: SiblingLink;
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

export async function createServices(host: Host, store: StoreFeed | undefined): Promise<Services> {
  const sibling = await connectSibling(host);
  const checker = new Checker(host, host.counters, sibling?.availability);
  const zones = (): string[] => [
    ...new Set([...(host.dataset?.zones.names ?? []), ...(sibling?.link.zones ?? [])]),
  ];
  const forwarded = sibling?.dreg(checker);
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
  return { checker, service, link: sibling?.link, changes, zones, details: (name) => stored?.details(name) };
}

async function queueChanges(feed: StoreFeed, { config, counters, log }: Host): Promise<ChangeQueue> {
  const { ChangeQueue } = await import('../data/store/live/queue.js');
  return new ChangeQueue({ db: config.db ?? '', counters, log, sync: () => feed.sync() });
}

async function serveStore(
  feed: StoreFeed,
  host: Host,
  checker: Checker,
  sibling: Registry | undefined,
): Promise<{ dreg: Registry; stored: StoredExtras; extras: Extras }> {
  const [{ Catalogue }, { DregRegistry }, fromStore] = await Promise.all([
    import('../data/registry/catalogue.js'),
    import('../data/registry/registry.js'),
    import('../data/registry/stored-extras.js'),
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

async function connectSibling(
  host: Host,
): Promise<
  { link: SiblingLink; availability: Sibling<Details>; dreg: (checker: Checker) => Registry } | undefined
> {
  const { config, counters, log } = host;
  const { timeout, tls, ca, cacheTaken, cacheAvailable } = config.sibling;
  if (!config.upstream) return undefined;
  const [upstream, { SiblingAvailability }, { SiblingDreg }] = await Promise.all([
    import('../data/upstream/link.js'),
    import('../data/upstream/availability.js'),
    import('../data/upstream/dreg.js'),
  ]);
  const link = new upstream.SiblingLink(
    {
      uri: config.upstream,
      timeoutMs: timeout,
      tls: ca ? { ca: readPem(ca) } : tls ? {} : undefined,
      onChange: (up, reason) =>
        up ? log.info('the sibling is up') : log.warn({ reason }, 'the sibling is down'),
    },
    counters,
  );
  const anonymous = (): Access => new Access(host.config.access, undefined, true);
  const options = {
    takenMs: cacheTaken,
    availableMs: cacheAvailable,
    cacheBytes: config.cacheSize,
    rules: () => host.rules,
    details: config.details ? anonymous : undefined,
  };
  return {
    link,
    availability: new SiblingAvailability(link, options, counters),
    dreg: (checker) => new SiblingDreg(link, options, anonymous, counters, checker),
  };
}
