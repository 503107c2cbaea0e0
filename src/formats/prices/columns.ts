// What the columns of a price list hold, by their headings.

import { PRICED_COMMANDS, type PricedCommand } from '../../core/rules/prices.js';
import { quote } from '../../core/text.js';
import type { Layout } from '../table/shape.js';
import { currencyIn, isCurrencyWord, type Cell } from './amount.js';

const MONEY =
  '(?:prices?|pricing|fees?|costs?|amount|charge|cents|micros|prix|preis|precio|preço|prezzo|prijs|pris|cena|hinta|цена|价格)';
const COMMANDS: Record<PricedCommand, string> = {
  create: '(?:regist(?:er|ration)s?|reg|creat(?:e|ion)|initial|first year|1st year|^new$|^add$)',
  renew: '(?:renew(?:als?)?|recurring)',
  transfer: 'transfers?',
  restore: '(?:restor(?:e|al|ation)|redemption|redeem|rgp)',
};
const COMMAND = `(?:${Object.values(COMMANDS).join('|')})`;
/** As in "Tier price" and "Effective price", where the word before only says which price it is. */
const NO_PRICE_FOLLOWS = `(?!.* ${MONEY})`;
const OTHER_PRICE =
  '(?:standard|base|regular|old|previous|former|sunrise|landrush|update|delete|trade|(?<!(?:ex|excl|excluding|inc|incl|including|with|without) )(?:tax|vat))';
const SURCHARGE = '(?:eap|early|application|icann|set ?up|surcharge|additional|extra)';
const LATER_YEAR = '(?:[2-9]|10)';

function words(pattern: string): RegExp {
  return new RegExp(`(?:^| )(?:${pattern})(?= |$)`);
}

const PRICE = words(`${MONEY}|${COMMAND}`);
/** The first that fits a heading's words says what its column holds. */
const HEADINGS = [
  ['currency', words(`(?:currency|ccy|curr|devise|währung|moneda|valuta|waluta)${NO_PRICE_FOLLOWS}`)],
  ['held', words(`(?:reserved|blocked|registered|sold|taken|unavailable|not available)${NO_PRICE_FOLLOWS}`)],
  ['ignored', words(`${COMMAND} (?:\\w+ )?(?:date|due|on|at)|(?:last|next) ${COMMAND}$`)],
  ['until', words(`(?:until|valid to|effective to|ends?|expir\\w+)${NO_PRICE_FOLLOWS}`)],
  ['from', words(`(?:effective|from|since|start\\w*|^(?:price )?date$)${NO_PRICE_FOLLOWS}`)],
  ['status', words('status|state|availability|statut')],
  ['available', words('^(?:is )?(?:available|(?:for|on) sale)$')],
  ['remarks', words('remarks?|notes?|comments?|description|reason')],
  ['command', words(`^(?:action|command|operation|transaction)${NO_PRICE_FOLLOWS}`)],
  ['ignored', words(`(?:tiers?|class|category|level|band|group|code|id|type|list|date)${NO_PRICE_FOLLOWS}`)],
  ['ignored', words(`(?:percent|discount|multiplier|factor)${NO_PRICE_FOLLOWS}`)],
  ['otherPrice', words(OTHER_PRICE)],
  ['surcharge', words(SURCHARGE)],
  [
    'otherPrice',
    words(`${LATER_YEAR} (?:y|yrs?|years?)|(?:y|yr|year|${COMMAND}(?: ${MONEY})?) ${LATER_YEAR}`),
  ],
  ['years', words(`^(?!.*(?:\\d|first|per |${MONEY})).*\\b(?:years?|months|term|period|duration)`)],
  ['price', PRICE],
] as const;
const COMMAND_WORDS = PRICED_COMMANDS.map((command) => ({ command, form: words(COMMANDS[command]) }));

export type Role = (typeof HEADINGS)[number][0] | 'unknown';

export interface PriceColumn extends Pick<Cell, 'currency' | 'shift'> {
  column: number;
  /** Undefined where the row says, or else for a registration. */
  command: PricedCommand | undefined;
}

export interface PriceColumns {
  /** By column. Those of the name and the zone are ignored. */
  roles: Role[];
  prices: PriceColumn[];
  /** Why no price is read. */
  problem?: string;
}

function wordsOf(heading: string): string {
  return heading
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\d)(?=[yY])|(?<=\p{L})(?=\d)/gu, ' ')
    .toLowerCase()
    .replace(/(?<=[a-z]{3})(?=price|(?:fee|cost|date)$)/g, ' ')
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

function commandsIn(heading: string): PricedCommand[] {
  const text = wordsOf(heading);
  return COMMAND_WORDS.flatMap(({ command, form }) => (form.test(text) ? command : []));
}

function roleOf(heading: string): Role {
  const text = wordsOf(heading);
  return HEADINGS.find(([, form]) => form.test(text))?.[0] ?? 'unknown';
}

/** For a list with a row for each command. */
export function commandIn(cell: string): PricedCommand | undefined {
  const commands = commandsIn(cell);
  return commands.length === 1 && roleOf(cell) === 'price' ? commands[0] : undefined;
}

export function namesPrice(heading: string): boolean {
  return PRICE.test(wordsOf(heading));
}

export function isPriceHeading(heading: string): boolean {
  return namesPrice(heading) || !['unknown', 'otherPrice', 'surcharge'].includes(roleOf(heading));
}

/** For a column whose heading says nothing. */
function roleByCells(cells: readonly string[]): Role {
  const mostly = (test: (cell: string) => unknown): boolean =>
    2 * cells.filter(test).length >= Math.max(1, cells.length);
  if (mostly(isCurrencyWord)) return 'currency';
  return mostly(commandIn) ? 'command' : 'unknown';
}

function shiftOf(heading: string): Cell['shift'] {
  const text = wordsOf(heading);
  if (/\bmicros?\b/.test(text)) return 6;
  if (/\b(?:cents?|pence)\b/.test(text)) return 2;
  return /\bminor\b/.test(text) ? 'minor' : 0;
}

function priceColumnsOf(heading: string, column: number): PriceColumn[] {
  const commands = commandsIn(heading);
  const currency = heading.split(/[^\p{L}\p{Sc}]+/u).findLast(isCurrencyWord) ?? '';
  const shift = shiftOf(heading);
  return (commands.length > 0 ? commands : [undefined]).map((command) => ({
    column,
    command,
    currency,
    shift,
  }));
}

export function findPriceColumns({
  header = [],
  sample,
  width,
  nameColumn,
  zoneColumn,
  withdrawnColumn,
}: Layout): PriceColumns {
  const roles = Array.from({ length: width }, (_, column): Role => {
    if (column === nameColumn || column === zoneColumn) return 'ignored';
    if (column === withdrawnColumn) return 'until';
    const heading = header[column] ?? '';
    const role = roleOf(heading);
    if (role === 'unknown' && currencyIn(heading)) return 'price';
    const isOpen = role === 'unknown' || /type$/i.test(heading);
    const byCells = isOpen ? roleByCells(sample.flatMap((row) => row[column] || [])) : 'unknown';
    return byCells === 'unknown' ? role : byCells;
  });
  const prices = roles.flatMap((role, column) =>
    role === 'price' ? priceColumnsOf(header[column], column) : [],
  );
  const byCommand = new Map<PricedCommand, number>();
  for (const { command = 'create', column } of prices) {
    const rival = byCommand.get(command);
    if (rival !== undefined) {
      const both = `${quote(header[rival])} and ${quote(header[column])}`;
      return { roles, prices: [], problem: `the columns ${both} may each be the price: keep one` };
    }
    byCommand.set(command, column);
  }
  return { roles, prices };
}

const SHOWN: readonly Role[] = [
  'currency',
  'command',
  'status',
  'available',
  'held',
  'from',
  'until',
  'years',
  'surcharge',
];

/** For `--check-config`. */
export function describeColumns(
  { roles, prices }: PriceColumns,
  { header, nameColumn, zoneColumn }: Layout,
): string {
  const describe = (role: string, column: number): string =>
    `${role}: ${header ? quote(header[column]) : `column ${column + 1}`}`;
  const unit = ({ shift }: PriceColumn): string => (shift ? ` in ${shift === 6 ? 'micros' : 'cents'}` : '');
  return [
    describe('name', nameColumn),
    ...prices.map((one) => describe((one.command ?? 'price') + unit(one), one.column)),
    ...(zoneColumn === undefined ? [] : [describe('zone', zoneColumn)]),
    ...roles.flatMap((role, column) => (SHOWN.includes(role) ? describe(role, column) : [])),
    ...(prices.length > 0 ? [] : ['price: the one number in a row, if it has a currency']),
  ].join(', ');
}
