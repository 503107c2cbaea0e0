// A client's side of the fee extension: RFC 8748, and the drafts of it that registries still run.

import { toAscii } from '../../../core/names/name.js';
import { sumOf } from '../../../core/rules/amounts.js';
import { AMOUNT, PRICE_OF, PRICED_COMMANDS, type Offer, type Prices } from '../../../core/rules/prices.js';
import { DOMAIN_NS, FEE_NS } from '../../../protocol/epp/results.js';
import { collapse, escapeXml, type XmlElement } from '../../../protocol/xml/element.js';
import { flagOf, textsOf, under } from './elements.js';

type Writer = (names: readonly string[]) => string;

const draft = (version: string): string => `urn:ietf:params:xml:ns:fee-${version}`;
const periodOf = (command: string): string =>
  command === 'restore' ? '' : '<fee:period unit="y">1</fee:period>';
const writeCommand = (command: string): string => `<fee:command>${command}</fee:command>${periodOf(command)}`;

const forAllNames: Writer = () =>
  PRICED_COMMANDS.map((command) => `<fee:command name="${command}">${periodOf(command)}</fee:command>`).join(
    '',
  );
const forEachName =
  (wrap: (name: string, command: string) => string): Writer =>
  (names) =>
    names
      .flatMap((name) => PRICED_COMMANDS.map((command) => wrap(escapeXml(name), writeCommand(command))))
      .join('');
const asObjects = forEachName(
  (name, command) =>
    `<fee:object objURI="${DOMAIN_NS}"><fee:objID element="name">${name}</fee:objID>${command}</fee:object>`,
);
const asDomains = forEachName(
  (name, command) => `<fee:domain><fee:name>${name}</fee:name>${command}</fee:domain>`,
);

/** Newest first. A check of 0.11 has room for one command. */
const VERSIONS = new Map<string, Writer>([
  [FEE_NS, forAllNames],
  [draft('0.21'), forAllNames],
  [draft('0.11'), () => writeCommand('create')],
  [draft('0.9'), asObjects],
  ...['0.8', '0.7', '0.6', '0.5'].map((version): [string, Writer] => [draft(version), asDomains]),
]);

export function newestFeeVersion(offered: readonly string[]): string | undefined {
  return [...VERSIONS.keys()].find((uri) => offered.includes(uri));
}

export function writeFeeCheck(feeNs: string, names: readonly string[]): string {
  return `<extension><fee:check xmlns:fee="${feeNs}">${VERSIONS.get(feeNs)?.(names)}</fee:check></extension>`;
}

/** What a reply says of one command for one name. */
interface Quote {
  command: string;
  currency: string | undefined;
  /** Undefined unless it is clear, and for one year. */
  amount: string | undefined;
  /** Of a name that costs more or less than others. Undefined if the reply does not say. */
  isPremium: boolean | undefined;
}

function quotesIn(item: XmlElement, label: XmlElement, sharedCurrency: string | undefined): Quote[] {
  const commands = under(item, 'command');
  return (commands.length > 0 ? commands : [item]).map((element) => {
    // Up to 0.11 the command is a word, and its fees stand beside it.
    const command = element.attributes.get('name') ?? collapse(element.text);
    const holder = element.attributes.has('name') ? element : item;
    const fees = textsOf(under(holder, 'fee'));
    const amounts = [...fees, ...textsOf(under(holder, 'credit'))];
    const isClear = fees.length > 0 && amounts.every((text) => AMOUNT.test(text.replace(/^[+-]/, '')));
    const isOneYear = under(holder, 'period').every(
      ({ text, attributes }) => Number(text) === (attributes.get('unit') === 'm' ? 12 : 1),
    );
    const hasFailed = holder === item ? flagOf(item, 'avail') === false : under(holder, 'reason').length > 0;
    const sum = isClear && !hasFailed && (isOneYear || command === 'restore') ? sumOf(amounts) : '';
    const [feeClass] = textsOf(under([holder, item], 'class'));
    // A fee on top of the registration's, as in early access, is a price of its own whatever the class.
    const isSurcharged = command === 'create' && fees.filter((fee) => Number(fee) > 0).length > 1;
    const isMarked = isSurcharged || flagOf(label, 'premium') === true;
    return {
      command,
      currency: textsOf(under([holder, item], 'currency')).at(0) ?? sharedCurrency,
      amount: AMOUNT.test(sum) ? sum : undefined,
      isPremium:
        isMarked ||
        (feeClass ? !/^(?:standard|default|regular|normal|non-?premium)$/i.test(feeClass) : undefined),
    };
  });
}

/** By ASCII name. `standard` with no amounts is for a name whose price the registry would not give. */
export function readFees(response: XmlElement): Map<string | undefined, Offer> {
  const byName = new Map<string | undefined, Quote[]>();
  for (const data of under(response, 'extension', 'chkData').filter(({ ns }) => VERSIONS.has(ns))) {
    const [currency] = textsOf(under(data, 'currency'));
    for (const item of under(data, 'cd')) {
      const [label] = [...under(item, 'objID'), ...under(item, 'name'), ...under(item, 'object', 'name')];
      const name = label && toAscii(collapse(label.text));
      if (name) byName.set(name, [...(byName.get(name) ?? []), ...quotesIn(item, label, currency)]);
    }
  }
  return new Map([...byName].map(([name, quotes]) => [name, offerOf(quotes)]));
}

function offerOf(quotes: readonly Quote[]): Offer {
  const priced = quotes.filter(({ amount, currency }) => amount && /^(?!XXX)[A-Z]{3}$/.test(currency ?? ''));
  const { currency } = priced.find(({ command }) => command === 'create') ?? priced.at(0) ?? {};
  const prices: Prices = currency ? { currency } : {};
  for (const command of PRICED_COMMANDS) {
    const own = priced.filter((quote) => quote.command === command && quote.currency === currency);
    // A registry in a launch may give a price for each phase.
    if (new Set(own.map(({ amount }) => Number(amount))).size === 1)
      prices[PRICE_OF[command]] = own[0].amount;
  }
  if (quotes.some(({ isPremium }) => isPremium)) return { premium: prices };
  return currency || quotes.every(({ isPremium }) => isPremium === undefined) ? { standard: prices } : {};
}
