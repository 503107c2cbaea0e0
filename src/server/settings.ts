import { isDeepStrictEqual } from 'node:util';
import { LOOPBACK } from '../core/net/address.js';
import { ConfigError, messageOf } from '../core/errors.js';
import { printable } from '../core/text.js';
import { readSecret } from '../core/secret.js';
import { Limiter, type LimiterImage } from '../listeners/admission/limiter.js';
import { NetworkMap } from '../listeners/admission/networks.js';
import type { RatePolicy } from '../listeners/admission/policy.js';
import type { BeepListenerOptions } from '../listeners/beep/listener.js';
import { Certificates } from '../listeners/certificates.js';
import type { EppListenerOptions } from '../listeners/epp/listener.js';
import type { HttpListenerOptions } from '../listeners/http/listener.js';
import { digestOf } from '../listeners/http/tokens.js';
import { kebab, type Config } from './config/schema.js';
import { token as tokenText } from './config/values.js';

/** Settings that a running server cannot take on. */
const FIXED_AT_START = [
  'lwz',
  'beep',
  'http',
  'whois',
  'epp',
  'admin',
  'workers',
  'engine',
  'offload',
  'dialect',
  'db',
  'notify',
  'state',
  'details',
  'cacheSize',
] as const satisfies readonly (keyof Config)[];

/** A class that names no quota of octets gets room for a plain one-name reply for each name. */
const OCTETS_PER_NAME = 512;

export function ratePolicyOf({ rateLimit }: Config): RatePolicy {
  const { namesPerSecond, bytesPerSecond, classes, ...rest } = rateLimit;
  return {
    ...rest,
    quota: { namesPerSecond, bytesPerSecond },
    classes: Object.entries(classes).map(([name, entry]) => ({
      name,
      networks: entry.networks,
      fresh: entry.fresh,
      quota: {
        namesPerSecond: entry.namesPerSecond,
        bytesPerSecond:
          entry.bytesPerSecond ?? Math.min(1e9, Math.max(1000, entry.namesPerSecond * OCTETS_PER_NAME)),
      },
    })),
  };
}

function readTokens({ apiTokens }: Config): HttpListenerOptions['tokens'] {
  const tokens = new Map<string, { class?: string }>();
  for (const [name, entry] of Object.entries(apiTokens)) {
    try {
      const read = tokenText.safeParse(
        readSecret({ text: entry.token, file: entry.tokenFile, variable: entry.tokenEnv }),
      );
      if (!read.success) throw new ConfigError(read.error.issues[0].message);
      if (tokens.has(digestOf(read.data))) throw new ConfigError('another entry has the same token');
      tokens.set(digestOf(read.data), { class: entry.class });
    } catch (error) {
      throw new ConfigError(printable(`api-tokens.${name}: ${messageOf(error)}`));
    }
  }
  return tokens;
}

/** A config with everything made from it. Making one checks it all, so a reload swaps it whole or not at all. */
export class Settings {
  readonly limiter: Limiter;
  readonly beep: BeepListenerOptions;
  readonly epp: EppListenerOptions;
  readonly http: HttpListenerOptions;

  constructor(
    readonly config: Config,
    accounts: LimiterImage,
  ) {
    this.limiter = new Limiter(ratePolicyOf(config), accounts);
    this.beep = {
      sessions: config.sessions,
      certificates: new Certificates(config.tls),
      tiers: config.access.tiers,
    };
    this.epp = {
      sessions: config.sessions,
      certificates: this.beep.certificates,
      accounts: config.eppAccounts,
    };
    this.http = {
      proxies: new NetworkMap().add(config.trustedProxies ?? LOOPBACK, 1),
      corsOrigins: config.corsOrigins,
      search: config.search,
      tokens: readTokens(config),
    };
  }

  /** The settings for a new config, and the keys in it that differ but need a restart. */
  next(config: Config): { settings: Settings; ignored: string[] } {
    const ignored = FIXED_AT_START.filter((key) => !isDeepStrictEqual(config[key], this.config[key]));
    const kept = Object.fromEntries(ignored.map((key) => [key, this.config[key]]));
    return {
      settings: new Settings({ ...config, ...kept }, this.limiter.image),
      ignored: ignored.map(kebab),
    };
  }
}
