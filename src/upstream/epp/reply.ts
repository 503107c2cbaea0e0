// What a registry's EPP server sends (RFC 5730, 5731).

import type { Name } from '../../core/names/name.js';
import type { Quote } from '../../core/rules/prices.js';
import { AVAILABLE, ESTIMATE, invalidName, type Verdict } from '../../core/verdict.js';
import type { Dialect } from '../../protocol/epp/requests.js';
import { DOMAIN_NS } from '../../protocol/epp/results.js';
import type { XmlElement } from '../../protocol/xml/element.js';
import { failedUpstream, HELD_BACK, takenAs, UpstreamError, withoutName } from '../upstream.js';
import { asciiOf, flagOf, textsOf, under } from './elements.js';
import type { Agreement } from './extensions/table.js';

/** A registry that greets with this takes its commands in DOMAIN_NS. */
const UNVERSIONED_DOMAIN = 'urn:ietf:params:xml:ns:domain';

export function readGreeting(root: XmlElement): Dialect {
  const menu = under(root, 'greeting', 'svcMenu');
  const objects = textsOf(under(menu, 'objURI'));
  const domainObject =
    [DOMAIN_NS, UNVERSIONED_DOMAIN].find((uri) => objects.includes(uri)) ??
    objects.find((uri) => /[:/]domain[^:/]*$/.test(uri));
  if (root.name !== 'epp' || !domainObject)
    throw new UpstreamError('it does not greet as a registry of domains', { kind: 'connection' });
  const languages = textsOf(under(menu, 'lang'));
  return {
    eppNs: root.ns,
    domainNs: domainObject === UNVERSIONED_DOMAIN ? DOMAIN_NS : domainObject,
    domainObject,
    offered: textsOf(under(menu, 'svcExtension', 'extURI')),
    language: languages.includes('en') ? 'en' : (languages[0] ?? 'en'),
  };
}

export interface Response {
  code: number;
  message: string;
  element: XmlElement;
}

/** Only an error may lack the id of its command, which the server may not have got to read. */
export function readResponse(root: XmlElement, transaction: string): Response {
  const [element] = under(root, 'response');
  const results = under(root, 'response', 'result');
  const code = Math.max(...results.map(({ attributes }) => Number(attributes.get('code'))));
  if (!(code >= 1000 && code < 3000))
    throw new UpstreamError('its reply is no EPP response', { kind: 'connection' });
  const [echoed = code < 2000 ? '' : transaction] = textsOf(under(element, 'trID', 'clTRID'));
  if (echoed !== transaction)
    throw new UpstreamError('its reply is for another command', { kind: 'connection' });
  return { code, message: textsOf(under(results, 'msg')).join(' '), element };
}

function descendantsOf(element: XmlElement): XmlElement[] {
  return element.children.flatMap((child) => [child, ...descendantsOf(child)]);
}

/** Names may come back in any order. A free one has a quote, and never a price: what a registry charges is a cost. */
export function readCheck(
  { element }: Response,
  { domainNs }: Dialect,
  { extensions, priceProblem }: Agreement,
  names: readonly Name[],
): Verdict[] {
  const items = under(
    under(element, 'resData', 'chkData').filter(({ ns }) => ns === domainNs),
    'cd',
  );
  const said = items.flatMap((item) =>
    under(item, 'name').map((name) => ({
      ascii: asciiOf(name),
      isFree: flagOf(name, 'avail'),
      reason: textsOf(under(item, 'reason')).join(' '),
    })),
  );
  const parts = under(element, 'extension').flatMap(({ children }) => children);
  const marked = parts
    .flatMap(descendantsOf)
    .filter((mark) => flagOf(mark, 'reserved') === true || flagOf(mark, 'forbidden') === true)
    .map(asciiOf);
  // An extension that is not known may say that the name is in an auction, or has other applicants.
  const doubted = parts
    .filter(({ ns }) => !extensions.some(({ uri }) => uri === ns))
    .flatMap(descendantsOf)
    .map(asciiOf);
  const quoteLists = extensions.map((extension) => {
    const data = parts.filter(({ ns }) => ns === extension.uri);
    return extension.readQuotes?.(data, names) ?? [];
  });
  return names.map((name, position) => {
    const own = said.filter(({ ascii }) => ascii === name.ascii);
    // Of two answers for one name, "available" counts only if both say so.
    const { isFree, reason = '' } =
      own.find((one) => one.isFree === false) ??
      own.find((one) => !one.isFree || one.reason) ??
      own.at(0) ??
      {};
    if (isFree === undefined) return failedUpstream('its reply does not say whether the name is available');
    if (!isFree) return judgeUnavailable(name, withoutName(reason, name));
    if (marked.includes(name.ascii)) return takenAs(name, 'reserved');
    const verdict = judgeFree(name, withoutName(reason, name));
    if (verdict.availability !== 'available') return verdict;
    const quotes = quoteLists.flatMap((list) => list.at(position) ?? []);
    return {
      ...(doubted.includes(name.ascii) ? ESTIMATE : verdict),
      quote: settleQuotes(quotes, verdict.quote, priceProblem),
    };
  });
}

/** A name is premium if any extension says so, or its reason does. */
function settleQuotes(
  quotes: readonly Quote[],
  byReason: Quote | undefined,
  problem: string | undefined,
): Quote | undefined {
  const premium = quotes.filter((quote) => quote.class === 'premium');
  if (premium.length === 0 && !byReason) return problem ? { class: 'unknown', problem } : quotes.at(0);
  // A reason may call a name premium whose fees have no class. Any other fee may be that of a standard name.
  const unmarked = premium.length === 0 ? quotes.filter((quote) => quote.class === 'unmarked') : [];
  const costed = [...premium, ...unmarked, byReason].find((quote) => quote?.cost);
  return { class: 'premium', cost: costed?.cost };
}

function judgeFree(name: Name, reason: string): Verdict {
  if (/^(?:(?:the )?(?:domain|name|object)(?: name)?(?: is)? )?(?:avail(?:able)?|free|ok)?\.?$/i.test(reason))
    return AVAILABLE;
  if (/^estimate/i.test(reason)) return ESTIMATE;
  if (HELD_BACK.test(reason)) return takenAs(name, 'reserved');
  if (!/premium/i.test(reason))
    return failedUpstream('it calls the name available, with a reason that is not known');
  const [, currency, price] =
    /^PREMIUM(?: NAME)?: ([A-Z]{3}) (\d+(?:\.\d+)?)$/.exec(reason.toUpperCase()) ?? [];
  return { ...AVAILABLE, quote: { class: 'premium', cost: price ? { currency, price } : undefined } };
}

/** An ordinary create would not get a premium name either (RFC 8748 4). */
function judgeUnavailable(name: Name, reason: string): Verdict {
  if (HELD_BACK.test(reason) || /premium/i.test(reason)) return takenAs(name, 'reserved');
  if (/not served|not supported|unsupported|not authori[sz]ed|unknown (?:tld|zone)/i.test(reason))
    return failedUpstream('it does not sell this zone to this account');
  return /invalid|syntax/i.test(reason) ? invalidName('rejected') : takenAs(name, []);
}
