// Puts the registry types together from what this server has: files or a store, and maybe a sibling.

import { readPem } from '../config/certificates.js';
import type { Config } from '../config/schema.js';
import { Checker } from '../dchk/checker.js';
import { DchkRegistry, type Extras } from '../dchk/registry.js';
import { Catalogue } from '../catalogue/catalogue.js';
import { Access } from '../dreg/privacy.js';
import { DregRegistry } from '../catalogue/registry.js';
import { StoredExtras } from '../catalogue/stored-extras.js';
import { IrisService, type Identity, type Registry } from '../iris/service.js';
import { SiblingAvailability } from '../upstream/availability.js';
import { SiblingDreg } from '../upstream/dreg.js';
import { SiblingLink } from '../upstream/link.js';
import type { Feed, FeedHost } from './feed.js';
import { FileFeed } from './file-feed.js';
import { StoreFeed } from './store-feed.js';

export interface Services {
  feed: Feed;
  checker: Checker;
  service: IrisService;
  link?: SiblingLink;
  /** The local zones, and the sibling's. */
  zones: () => string[];
}

type Host = FeedHost & { readonly config: Config };

export function createServices(host: Host): Services {
  const { config, counters, log } = host;
  const sibling = connectSibling(host);
  const checker = new Checker(host, counters, sibling?.availability);
  const zones = (): string[] => [
    ...new Set([...(host.dataset?.zones.map(({ name }) => name) ?? []), ...(sibling?.link.zones ?? [])]),
  ];

  const storeFeed = config.db ? new StoreFeed(config.db, config, host) : undefined;
  let dreg: Registry | undefined = sibling?.dreg;
  let stored: StoredExtras | undefined;
  let extras: Extras = {};
  if (storeFeed) {
    const catalogue = new Catalogue(storeFeed.reader, storeFeed, config.cacheSize);
    const registry = new DregRegistry({
      catalogue,
      checker,
      settings: () => host.config,
      onStoreError: ({ message }) => log.warn({ reason: message }, 'a query of the database failed'),
      sibling: sibling?.dreg,
    });
    const source = (stored = new StoredExtras(catalogue, () => new Access(host.config.access, undefined)));
    dreg = registry;
    extras = {
      local: (name, caller) => registry.local('dchk1', name, caller),
      details: config.details ? (name) => source.details(name) : undefined,
    };
  }

  const identity: Identity = {
    authorities: (asked) => [
      ...new Set([...(asked && host.dataset?.servesAuthority(asked) ? [asked] : []), ...zones()]),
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
  return { feed: storeFeed ?? new FileFeed(host), checker, service, link: sibling?.link, zones };
}

function connectSibling(
  host: Host,
): { link: SiblingLink; availability: SiblingAvailability; dreg: SiblingDreg } | undefined {
  const { config, counters, log } = host;
  const { timeout, tls, ca, cacheTaken, cacheAvailable } = config.sibling;
  if (!config.upstream) return undefined;
  const link = new SiblingLink(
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
    details: config.details ? anonymous : undefined,
  };
  return {
    link,
    availability: new SiblingAvailability(link, options, counters),
    dreg: new SiblingDreg(link, options, anonymous, counters),
  };
}
