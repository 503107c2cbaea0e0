import { isDeepStrictEqual } from 'node:util';
import { Certificates } from '../config/certificates.js';
import { FIXED_AT_START, ratePolicyOf } from '../config/derived.js';
import { kebab, type Config } from '../config/schema.js';
import { Limiter, type LimiterImage } from '../limits/limiter.js';
import { NetworkMap } from '../limits/networks.js';

/** A config with everything made from it. Making one checks it all, so a reload swaps it whole or not at all. */
export class Settings {
  readonly certificates: Certificates;
  readonly limiter: Limiter;
  readonly proxies: NetworkMap;

  constructor(
    readonly config: Config,
    readonly accounts: LimiterImage,
  ) {
    this.certificates = new Certificates(config.tls);
    this.limiter = new Limiter(ratePolicyOf(config), accounts);
    this.proxies = new NetworkMap().add(config.trustedProxies, 1);
  }

  /** The settings for a new config, and the keys in it that differ but need a restart. */
  next(config: Config): { settings: Settings; ignored: string[] } {
    const ignored = FIXED_AT_START.filter((key) => !isDeepStrictEqual(config[key], this.config[key]));
    const kept = Object.fromEntries(ignored.map((key) => [key, this.config[key]]));
    return { settings: new Settings({ ...config, ...kept }, this.accounts), ignored: ignored.map(kebab) };
  }
}
