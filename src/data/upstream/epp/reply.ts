// What a registry's EPP server sends (RFC 5730, 5731).

import { toAscii, type Name } from '../../../core/names/name.js';
import { offerIn, type Offer } from '../../../core/rules/prices.js';
import { AVAILABLE, cannotTell, ESTIMATE, invalidName, type Verdict } from '../../../core/verdict.js';
import { REASONS } from '../../../core/reasons.js';
import type { Dialect } from '../../../protocol/epp/requests.js';
import { DOMAIN_NS } from '../../../protocol/epp/results.js';
import { collapse, type XmlElement } from '../../../protocol/xml/element.js';
import { HELD_BACK, takenAs, UpstreamError } from '../upstream.js';
import { flagOf, textsOf, under } from './elements.js';
import { newestFeeVersion, readFees } from './fees.js';

/** AFNIC marks reserved names only for a client that has named this extension. */
const WANTED_EXTENSIONS = /\/frnic-[\d.]+$/;

export function readGreeting(root: XmlElement): Dialect {
  const menu = under(root, 'greeting', 'svcMenu');
  const [objects, languages] = ['objURI', 'lang'].map((name) => textsOf(under(menu, name)));
  const domainNs = objects.includes(DOMAIN_NS)
    ? DOMAIN_NS
    : objects.find((uri) => /[:/]domain[^:/]*$/.test(uri));
  if (root.name !== 'epp' || !domainNs)
    throw new UpstreamError('it does not greet as a registry of domains', { kind: 'connection' });
  const offered = textsOf(under(menu, 'svcExtension', 'extURI'));
  const extensions = offered.filter((uri) => WANTED_EXTENSIONS.test(uri));
  const language = languages.includes('en') ? 'en' : (languages[0] ?? 'en');
  return { eppNs: root.ns, domainNs, objects, extensions, feeNs: newestFeeVersion(offered), language };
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

/** Names may come back in any order, letter case or spelling. */
export function readCheck({ element }: Response, { domainNs }: Dialect, names: readonly Name[]): Verdict[] {
  const items = under(
    under(element, 'resData', 'chkData').filter(({ ns }) => ns === domainNs),
    'cd',
  );
  const marks = under(element, 'extension').flatMap(descendantsOf);
  const asciiOf = ({ text }: XmlElement): string | undefined => toAscii(collapse(text));
  const marked = marks
    .filter((mark) => flagOf(mark, 'reserved') === true || flagOf(mark, 'forbidden') === true)
    .map(asciiOf);
  const said = items.flatMap((item) =>
    under(item, 'name').map((name) => ({
      ascii: asciiOf(name),
      isFree: flagOf(name, 'avail'),
      reason: textsOf(under(item, 'reason')).join(' '),
    })),
  );
  const offers = readFees(element);
  return names.map((name) => {
    const own = said.filter(({ ascii }) => ascii === name.ascii);
    // Of two answers for one name, "available" is the last to be believed.
    const { isFree, reason = '' } =
      own.find((one) => one.isFree === false) ??
      own.find((one) => !one.isFree || one.reason) ??
      own.at(0) ??
      {};
    if (isFree === undefined) return unclear('its reply does not say whether the name is available');
    if (isFree)
      return marked.includes(name.ascii)
        ? takenAs(name, 'reserved')
        : priced(judgeFree(name, reason), offers.get(name.ascii));
    return judgeUnavailable(name, reason);
  });
}

function unclear(problem: string): Verdict {
  return cannotTell('upstream-failed', `${REASONS.unknown['upstream-failed']}: ${problem}`);
}

/** A reason may call a name premium whose fees have no class. */
function priced(verdict: Verdict, offer: Offer = {}): Verdict {
  if (verdict.availability !== 'available') return verdict;
  if (!verdict.premium) return { ...verdict, ...offer };
  const fees = offer.premium ?? offer.standard;
  return fees?.currency ? { ...verdict, premium: fees } : verdict;
}

function judgeFree(name: Name, reason: string): Verdict {
  if (/^(?:(?:the )?(?:domain|name|object)(?: name)?(?: is)? )?(?:avail(?:able)?|free|ok)?\.?$/i.test(reason))
    return AVAILABLE;
  if (/^estimate/i.test(reason)) return ESTIMATE;
  if (HELD_BACK.test(reason)) return takenAs(name, 'reserved');
  if (/premium/i.test(reason))
    return {
      availability: 'available',
      premium: offerIn(reason.replace(/^premium/i, 'premium name')).premium ?? {},
    };
  return unclear('it calls the name available, with a reason that is not known');
}

/** An ordinary create would not get a premium name either (RFC 8748 4). */
function judgeUnavailable(name: Name, reason: string): Verdict {
  if (HELD_BACK.test(reason) || /premium/i.test(reason)) return takenAs(name, 'reserved');
  if (/not served|not supported|unsupported|not authori[sz]ed|unknown (?:tld|zone)/i.test(reason))
    return unclear('it does not sell this zone to this account');
  return /invalid|syntax/i.test(reason) ? invalidName('rejected') : takenAs(name, []);
}
