import { isDeepStrictEqual } from 'node:util';
import { LOOPBACK } from '../core/net/address.js';
import { Limiter, type LimiterImage } from '../fronts/admission/limiter.js';
import { NetworkMap } from '../fronts/admission/networks.js';
import type { BeepFrontOptions } from '../fronts/beep/front.js';
import { Certificates } from '../fronts/certificates.js';
import type { EppFrontOptions } from '../fronts/epp/front.js';
import type { HttpFrontOptions } from '../fronts/http/front.js';
import { FIXED_AT_START, ratePolicyOf } from './config/derived.js';
import { kebab, type Config } from './config/schema.js';

/** A config with everything made from it. Making one checks it all, so a reload swaps it whole or not at all. */
export class Settings {
  readonly limiter: Limiter;
  readonly beep: BeepFrontOptions;
  readonly epp: EppFrontOptions;
  readonly http: HttpFrontOptions;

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
      searchZones: config.search.zones,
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
