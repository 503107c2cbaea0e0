// The server's side of the fee extension's check (RFC 8748 5.1.1).

import { LIMITS } from '../../core/limits.js';
import { totalOf } from '../../core/rules/amounts.js';
import { PRICE_OF, type PricedCommand, type Prices } from '../../core/rules/prices.js';
import type { Verdict } from '../../core/verdict.js';
import { collapse, escapeXml, is, type XmlElement } from '../xml/element.js';
import { FEE_NS, type Result } from './results.js';

export interface FeeCheck {
  currency: string | undefined;
  commands: FeeCommand[];
}

interface FeeCommand {
  name: string;
  /** Those that the reply repeats. */
  attributes: string;
  unit: string;
  count: number;
}

const FREE_OF_CHARGE = ['update', 'delete'];
const COMMANDS = [...Object.keys(PRICE_OF), ...FREE_OF_CHARGE, 'custom'];
/** ISO 4217's code for no currency. The schema wants one even where no price is known. */
const NO_CURRENCY = 'XXX';

export function readFeeCheck({ children }: XmlElement): FeeCheck | Result {
  const currency =
    children[0] && is(children[0], FEE_NS, 'currency') ? collapse(children[0].text) : undefined;
  const elements = children.slice(currency === undefined ? 0 : 1);
  if (elements.length === 0 || !elements.every((element) => is(element, FEE_NS, 'command')))
    return { code: 2001, detail: '<fee:check> holds maybe a <fee:currency>, and one or more <fee:command>' };
  if (currency !== undefined && !/^[A-Z]{3}$/.test(currency))
    return { code: 2005, detail: 'a currency has three capital letters' };
  if (elements.length > LIMITS.eppFeeCommands)
    return { code: 2306, detail: `ask for the fees of at most ${LIMITS.eppFeeCommands} commands` };
  const commands = elements.map(readCommand);
  return commands.find((one) => 'code' in one) ?? { currency, commands: commands as FeeCommand[] };
}

function readCommand({ attributes, children }: XmlElement): FeeCommand | Result {
  const [name, customName, phase, subphase] = ['name', 'customName', 'phase', 'subphase'].map((key) =>
    collapse(attributes.get(key) ?? ''),
  );
  if (!COMMANDS.includes(name)) return { code: 2005, detail: `a command is one of ${COMMANDS.join(', ')}` };
  if (name === 'custom' && !customName) return { code: 2003, detail: 'a custom command has a customName' };
  if (customName.length > 64) return { code: 2306, detail: 'a customName has at most 64 characters' };
  // RFC 8748 3.8.
  if (subphase && !phase) return { code: 2003, detail: 'a subphase needs its phase' };
  if (subphase || (phase && phase !== 'open')) return { code: 2004, detail: 'the only phase here is open' };
  const [period, another] = children;
  if (another || (period && !is(period, FEE_NS, 'period')))
    return { code: 2001, detail: '<fee:command> holds at most a <fee:period>' };
  const [unit, count] = period
    ? [period.attributes.get('unit') ?? '', period.text].map(collapse)
    : ['y', '1'];
  if (!/^[ym]$/.test(unit) || !/^\+?0*[1-9]\d?$/.test(count))
    return { code: 2004, detail: 'a period is from 1 to 99, with the unit y or m' };
  const repeated = Object.entries({ name, customName, phase }).filter(([, value]) => value);
  return {
    name,
    attributes: repeated.map(([key, value]) => ` ${key}="${escapeXml(value)}"`).join(''),
    unit,
    count: Number(count),
  };
}

function pricesOf(verdict: Verdict): Prices {
  return (verdict.availability === 'available' && (verdict.premium ?? verdict.standard)) || {};
}

/** The `<fee:chkData>` for these names, or the error that the command gets. A reply has only one currency. */
export function writeFees(
  check: FeeCheck,
  names: readonly string[],
  verdicts: readonly Verdict[],
): string | Result {
  const known = [...new Set(verdicts.flatMap((verdict) => pricesOf(verdict).currency ?? []))];
  const currency = check.currency ?? known.at(0) ?? NO_CURRENCY;
  if (known.length > 0 && !known.includes(currency))
    return { code: 2004, detail: `the prices are in ${known.join(' and ')}` };
  // Most names of a check share their verdict.
  const written = new Map<Verdict, [isKnown: boolean, xml: string]>();
  const items = verdicts.map((verdict, position) => {
    const [isKnown, xml] = written.get(verdict) ?? writeItem(check, verdict, currency);
    written.set(verdict, [isKnown, xml]);
    return `<fee:cd avail="${Number(isKnown)}"><fee:objID>${escapeXml(names[position])}</fee:objID>${xml}</fee:cd>`;
  });
  return `<fee:chkData xmlns:fee="${FEE_NS}"><fee:currency>${currency}</fee:currency>${items.join('')}</fee:chkData>`;
}

const writeReason = (reason: string): string => `<fee:reason>${reason}</fee:reason>`;

function writeItem(
  { commands }: FeeCheck,
  verdict: Verdict,
  currency: string,
): [isKnown: boolean, xml: string] {
  if (verdict.availability !== 'available') return [false, writeReason('The name is not available')];
  const prices = pricesOf(verdict);
  const feeClass = `<fee:class>${verdict.premium ? 'premium' : 'standard'}</fee:class>`;
  if (prices.currency !== currency)
    return [
      false,
      feeClass +
        writeReason(prices.currency ? `The price is in ${prices.currency}` : 'The price is not known'),
    ];
  const costs = commands.map((command) => costIn(prices, command));
  const items = commands.map(({ name, attributes, unit, count }, position) => {
    const { fee, reason } = costs[position];
    return (
      `<fee:command${attributes}${verdict.premium ? '' : ' standard="1"'}>` +
      (name === 'restore' ? '' : `<fee:period unit="${unit}">${count}</fee:period>`) +
      `${fee ? `<fee:fee>${fee}</fee:fee>` : ''}${reason ? writeReason(reason) : ''}</fee:command>`
    );
  });
  // RFC 8748 3.9: the commands whose price is known stay in the reply.
  const reason = costs.find((cost) => cost.reason)?.reason;
  return [!reason, feeClass + items.join('') + (reason ? writeReason(reason) : '')];
}

function costIn(prices: Prices, { name, unit, count }: FeeCommand): { fee?: string; reason?: string } {
  if (FREE_OF_CHARGE.includes(name)) return {};
  const years = name === 'restore' ? 1 : unit === 'y' ? count : count / 12;
  if (!Number.isInteger(years)) return { reason: 'Prices are for whole years' };
  const fee = name === 'custom' ? undefined : totalOf(prices, name as PricedCommand, years);
  return fee ? { fee } : { reason: `The price of ${name} is not known` };
}
