// A client's side of the fee extension: RFC 8748, and the drafts of it that registries still run.

import type { Name } from '../../../core/names/name.js';
import { sumOf } from '../../../core/rules/amounts.js';
import { AMOUNT, PRICE_OF, PRICED_COMMANDS, type Prices, type Quote } from '../../../core/rules/prices.js';
import { DOMAIN_NS, FEE_NS } from '../../../protocol/epp/results.js';
import { collapse, escapeXml, type XmlElement } from '../../../protocol/xml/element.js';
import { asciiOf, flagOf, textsOf, under } from '../elements.js';
import type { Chooser } from './extension.js';

type Writer = (names: readonly Name[]) => string;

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
      .flatMap(({ ascii }) => PRICED_COMMANDS.map((command) => wrap(escapeXml(ascii), writeCommand(command))))
      .join('');
const asObjects = forEachName(
  (name, command) =>
    `<fee:object objURI="${DOMAIN_NS}"><fee:objID element="name">${name}</fee:objID>${command}</fee:object>`,
);
const asDomains = forEachName(
  (name, command) => `<fee:domain><fee:name>${name}</fee:name>${command}</fee:domain>`,
);

/** The best first. A reply of 0.12 may lack its currency, and a check of 0.11 has room for only one command. */
const VERSIONS: [uri: string, Writer][] = [
  [FEE_NS, forAllNames],
  [draft('1.0'), forAllNames],
  [draft('0.23'), forAllNames],
  [draft('0.21'), forAllNames],
  [draft('0.9'), asObjects],
  [draft('0.8'), asDomains],
  [draft('0.7'), asDomains],
  [draft('0.6'), asDomains],
  [draft('0.5'), asDomains],
  [draft('0.12'), forAllNames],
  [draft('0.11'), () => writeCommand('create')],
];

export const fee: Chooser = ({ offered }) => {
  const version = VERSIONS.find(([uri]) => offered.includes(uri));
  if (!version) return undefined;
  const [uri, write] = version;
  return {
    uri,
    writeCheck: (names) => `<fee:check xmlns:fee="${uri}">${write(names)}</fee:check>`,
    readQuotes,
    lacksCurrency,
  };
};

function lacksCurrency(response: XmlElement): boolean {
  const items = under(response, 'extension', 'chkData', 'cd');
  const reasons = textsOf(under([...items, ...under(items, 'command')], 'reason'));
  return reasons.some((reason) => /currency|price is in/i.test(reason));
}

/** What a reply says of one command for one name. */
interface Line {
  /** Empty for what it says of the name as a whole. */
  command: string;
  currency: string | undefined;
  /** Undefined unless it is clear, and for one year. */
  amount: string | undefined;
  isCustomPhase: boolean;
  /** Undefined if the reply does not say. */
  isPremium: boolean | undefined;
}

function readQuotes(data: readonly XmlElement[], names: readonly Name[]): Quote[] {
  const [currency] = textsOf(under(data, 'currency'));
  const byName = new Map<string | undefined, Line[]>();
  for (const item of under(data, 'cd')) {
    const label = [...under(item, 'objID'), ...under(item, 'name'), ...under(item, 'object', 'name')].at(0);
    if (!label) continue;
    const name = asciiOf(label);
    byName.set(name, [...(byName.get(name) ?? []), ...linesIn(item, label, currency)]);
  }
  return names.map(({ ascii }) => quoteOf(byName.get(ascii) ?? []));
}

function linesIn(item: XmlElement, label: XmlElement, sharedCurrency: string | undefined): Line[] {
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
    const isCustomPhase = element.attributes.get('phase') === 'custom';
    // A fee on top of the registration's, as in early access, is a price of its own whatever the class.
    const isSurcharged = fees.filter((amount) => Number(amount) > 0).length > 1;
    // Some registries sell each tier of premium names in a phase of its own.
    const isSpecial = command === 'create' && (isSurcharged || (isCustomPhase && fees.length > 0));
    const isMarked = isSpecial || flagOf(label, 'premium') === true;
    return {
      command,
      currency: textsOf(under([holder, item], 'currency')).at(0) ?? sharedCurrency,
      amount: AMOUNT.test(sum) ? sum : undefined,
      isCustomPhase,
      isPremium: isMarked || (feeClass ? !isStandardClass(feeClass) : undefined),
    };
  });
}

/** Such as `standard`, `Standard Tier`, `CO Default Tier` and `standard-collision`, but not `non-standard`. */
function isStandardClass(feeClass: string): boolean {
  const words = feeClass
    .toLowerCase()
    .replace(/no[nt].?premium/, 'standard')
    .split(/[^a-z]+/);
  const hasAny = (...wanted: string[]): boolean => wanted.some((word) => words.includes(word));
  return hasAny('standard', 'default', 'regular', 'normal') && !hasAny('premium', 'non', 'not');
}

function quoteOf(all: readonly Line[]): Quote {
  const isSoldOpenly = all.some((line) => line.command === 'create' && line.amount && !line.isCustomPhase);
  // A custom command, such as a promotion, is not what a shop sends.
  const lines = all.filter((line) => line.command !== 'custom' && !(isSoldOpenly && line.isCustomPhase));
  const cost = costOf(lines);
  if (lines.some(({ isPremium }) => isPremium)) return { class: 'premium', cost };
  // A name that costs more only in its first year may have the standard class for a renewal.
  if (lines.some(({ command, isPremium }) => isPremium === false && ['create', ''].includes(command)))
    return { class: 'standard', cost };
  if (cost?.price) return { class: 'unmarked', cost };
  return { class: 'unknown', problem: 'it offers fees, and its reply has no class and no fee for a name' };
}

function costOf(lines: readonly Line[]): Prices | undefined {
  const priced = lines.filter(({ amount, currency }) => amount && /^(?!XXX)[A-Z]{3}$/.test(currency ?? ''));
  const { currency } = priced.find(({ command }) => command === 'create') ?? priced.at(0) ?? {};
  const cost: Prices = {};
  for (const command of PRICED_COMMANDS) {
    const own = priced.filter((line) => line.command === command && line.currency === currency);
    // A registry in a launch may give a price for each phase.
    if (new Set(own.map(({ amount }) => Number(amount))).size !== 1) continue;
    cost.currency = currency;
    cost[PRICE_OF[command]] = own[0].amount;
  }
  return cost.currency ? cost : undefined;
}
