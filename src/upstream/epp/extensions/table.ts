import { afnic } from './afnic.js';
import { charge } from './charge.js';
import type { Chooser, Extension, Terms } from './extension.js';
import { fee } from './fee.js';
import { loginSecurity } from './login-security.js';
import { namestore } from './namestore.js';

const EXTENSIONS: Chooser[] = [fee, charge, namestore, loginSecurity, afnic];

/** The namespace of any extension that marks premium names. */
const PRICE_URI =
  /^[\w:/.-]{1,100}[:/](?:fees?|charge|price|pricing|premium\w{0,20}|neulevel)(?:-[\d.]{1,9})?$/i;

/** The extensions of a session or of one check. */
export interface Agreement {
  extensions: Extension[];
  /** Set if the registry marks premium names in a way that these cannot read. It says why. */
  priceProblem?: string;
}

export function agreeOn(terms: Terms): Agreement {
  const extensions = EXTENSIONS.flatMap((choose) => choose(terms) ?? []);
  if (!terms.fees) return { extensions: withoutPrices(extensions) };
  const priceUris = terms.offered.filter((uri) => PRICE_URI.test(uri));
  if (priceUris.length === 0 || extensions.some(givesPrices)) return { extensions };
  return {
    extensions,
    priceProblem: `it marks premium names with ${priceUris.join(' and ')}, which dchkd cannot read (if it has none, set fees: false)`,
  };
}

export function givesPrices(extension: Extension): boolean {
  return extension.readQuotes !== undefined;
}

export function withoutPrices(extensions: readonly Extension[]): Extension[] {
  return extensions.filter((extension) => !givesPrices(extension));
}
