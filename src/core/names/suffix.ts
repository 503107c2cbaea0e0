// ICANN's part of the Public Suffix List. It takes megabytes, so it loads with the first name that needs it.

import { createRequire } from 'node:module';
import type * as Tldts from 'tldts';

const ICANN_ONLY = { allowPrivateDomains: false, extractHostname: false, detectIp: false };

let library: typeof Tldts | undefined;

/** The ending of a name under which the public registers. If the list has none, it is the last label, and not `isListed`. */
export function publicSuffixOf(name: string): { suffix: string; isListed: boolean } {
  library ??= createRequire(import.meta.url)('tldts') as typeof Tldts;
  const { publicSuffix, isIcann } = library.parse(name, ICANN_ONLY);
  return { suffix: publicSuffix ?? name.slice(name.lastIndexOf('.') + 1), isListed: isIcann === true };
}

/** Whether the public registers directly under this zone. */
export function isPublicSuffix(zone: string): boolean {
  const { suffix, isListed } = publicSuffixOf(zone);
  return isListed && suffix === zone;
}

/** Whether a name directly under this zone may itself be a public suffix, as `police.uk` is. A test holds this to the list. */
export function mayHaveInnerSuffixes(zone: string): boolean {
  return /(?:^|\.)(?:[a-z]{2}|xn--[^.]+|aero|arpa|int|pro)$/.test(zone);
}
