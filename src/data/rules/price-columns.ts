// What the columns of a price list hold, by their headings.

import { PRICED_COMMANDS, type PricedCommand } from '../../core/rules/prices.js';
import { quote } from '../../core/text.js';
import type { Layout } from '../files/table/shape.js';
import { currencyIn, hasCurrency, looksLikePrice, type Cell } from './price.js';

export interface PriceColumn extends Pick<Cell, 'currency' | 'shift'> {
  column: number;
  /** Undefined where the row says, or else for a registration. */
  command: PricedCommand | undefined;
}

/** Each of the single columns is -1 if there is none. */
export interface PriceColumns extends Record<keyof typeof ROLES | 'command', number> {
  prices: PriceColumn[];
  /** Why some column of prices is not read. */
  problem?: string;
}

/** These and the next are matched against a heading's words, in lower case and with single spaces. */
const ROLES = {
  currency: /\b(?:currency|ccy|curr|devise|währung|moneda|valuta|waluta)\b/,
  status: /\b(?:status|state|availability|statut)\b/,
  until: /\b(?:until|valid to|effective to|end|ends|expir\w+)\b/,
  from: /\b(?:effective|from|since|start\w*|date)\b/,
  years: /^(?:\w+ )?(?:years?|months|term|period|duration)(?: \w+)*$/,
  remarks: /\b(?:remarks?|notes?|comments?|description|reason)\b/,
};
const COMMANDS: Record<PricedCommand, RegExp> = {
  create: /\b(?:regist(?:er|ration)s?|reg|creat(?:e|ion)|initial|first year|1st year)\b|^(?:new|add)$/,
  renew: /\b(?:renew(?:als?)?|recurring)\b/,
  transfer: /\btransfers?\b/,
  restore: /\b(?:restor(?:e|al|ation)|redemption|redeem|rgp)\b/,
};
const MONEY =
  /(?:^| )(?:prices?|pricing|fees?|costs?|amount|charge|cents|micros|prix|preis|precio|preço|prezzo|prijs|pris|cena|hinta|цена|价格)(?= |$)/;
const NO_MONEY =
  /\b(?:tiers?|class|category|level|band|group|code|id|type|list|percent|discount|multiplier|factor|date)\b(?! (?:price|fee|cost))/;
/** It is a price, and not what this name costs now. */
const OTHER_PRICE =
  /\b(?:standard|base|regular|old|previous|former|sunrise|landrush|eap|early|application|icann|update|delete|setup|tax|vat)\b(?<!(?:ex|excl|excluding|incl|including|with|without) (?:tax|vat))/;
const TERM = /\b(\d+) (?:y|yrs?|years?)\b/;

function wordsOf(heading: string): string {
  return heading
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\d)(?=[yY])|(?<=[a-z]{3})(?=price|fee$|cost$)/gu, ' ')
    .toLowerCase()
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

function commandsIn(words: string): PricedCommand[] {
  return PRICED_COMMANDS.filter((command) => COMMANDS[command].test(words));
}

/** For a list with a row for each command. */
export function commandIn(cell: string): PricedCommand | undefined {
  const words = wordsOf(cell);
  const [command, another] = commandsIn(words);
  return another || OTHER_PRICE.test(words) ? undefined : command;
}

export function isPriceHeading(heading: string): boolean {
  const words = wordsOf(heading);
  return [MONEY, NO_MONEY, ...Object.values(COMMANDS), ...Object.values(ROLES)].some((form) =>
    form.test(words),
  );
}

export function findPriceColumns({
  header = [],
  sample,
  width,
  nameColumn,
  zoneColumn,
}: Layout): PriceColumns {
  const columns = Array.from({ length: width }, (_, column) => column).filter(
    (column) => column !== nameColumn && column !== zoneColumn,
  );
  const words = header.map(wordsOf);
  const mostly = (column: number, test: (cell: string) => unknown): boolean => {
    const cells = sample.flatMap((row) => row[column] || []);
    return 2 * cells.filter(test).length >= Math.max(1, cells.length);
  };
  const isMoney = (column: number): boolean => {
    const heading = words[column] ?? '';
    if (NO_MONEY.test(heading) || ROLES.currency.test(heading)) return false;
    if (MONEY.test(heading))
      return !mostly(column, (cell) => /^\d{4}-\d\d-\d\d|^\d+[/.]\d+[/.]\d{4}/.test(cell));
    const isOther =
      Object.values(ROLES).some((form) => form.test(heading)) &&
      !/\b(?:\d+|first|1st|per) year/.test(heading);
    return (
      !isOther &&
      (commandsIn(heading).length > 0 || !!currencyIn(header[column] ?? '') || mostly(column, hasCurrency))
    );
  };
  const money = header.length > 0 ? columns.filter(isMoney) : [];
  const rest = columns.filter((column) => !money.includes(column));
  const role = (form: RegExp): number => {
    const position = rest.findIndex((column) => form.test(words[column] ?? ''));
    return position < 0 ? -1 : rest.splice(position, 1)[0];
  };
  const roles = Object.fromEntries(Object.entries(ROLES).map(([key, form]) => [key, role(form)])) as Record<
    keyof typeof ROLES,
    number
  >;
  if (roles.currency < 0) roles.currency = rest.find((column) => mostly(column, currencyIn)) ?? -1;
  const command =
    rest.find(
      (column) =>
        /^(?:action|command|operation|transaction)\b/.test(words[column] ?? '') || mostly(column, commandIn),
    ) ?? -1;

  const current = money.filter(
    (column) => !OTHER_PRICE.test(words[column]) && Number(TERM.exec(words[column])?.[1] ?? 1) === 1,
  );
  const found = current.flatMap((column): PriceColumn[] => {
    const commands = commandsIn(words[column]);
    const currency =
      header[column].split(/[^\p{L}\p{Sc}]+/u).findLast((word) => !/^all$/i.test(word) && currencyIn(word)) ??
      '';
    const shift = /\bmicros?\b/.test(words[column])
      ? 6
      : /\b(?:cents?|pence)\b/.test(words[column])
        ? 2
        : /\bminor\b/.test(words[column])
          ? 'minor'
          : 0;
    return (commands.length > 0 ? commands : [undefined]).map((own) => ({
      column,
      command: own,
      currency,
      shift,
    }));
  });
  const named = found.some((one) => one.command === 'create') ? found.filter((one) => one.command) : found;
  const rivalOf = (one: PriceColumn): PriceColumn | undefined =>
    named.find((other) => other !== one && other.command === one.command);
  const prices = named.filter((one) => !rivalOf(one));
  const contested = named.find(rivalOf);
  const unread = columns.find(
    (column) =>
      money.includes(column) ||
      (rest.includes(column) && !NO_MONEY.test(words[column] ?? '') && mostly(column, looksLikePrice)),
  );
  const problem = contested
    ? `the columns ${quote(header[contested.column])} and ${quote(header[rivalOf(contested)?.column ?? 0])} may each be the price: keep one`
    : prices.length === 0 && header.length > 0 && unread !== undefined
      ? `the column ${quote(header[unread])} is not clearly the price of one year: head that "price"`
      : undefined;
  return { ...roles, command, prices, problem };
}

/** For `--check-config`. */
export function describeColumns(
  columns: PriceColumns,
  { header, nameColumn, zoneColumn = -1 }: Layout,
): string {
  const { prices, currency, command, status, from, until, years } = columns;
  const unit = ({ shift }: PriceColumn): string => (shift ? ` in ${shift === 6 ? 'micros' : 'cents'}` : '');
  const taken: [string, number][] = [
    ['name', nameColumn],
    ...prices.map((one): [string, number] => [(one.command ?? 'price') + unit(one), one.column]),
    ...Object.entries({ zone: zoneColumn, currency, command, status, from, until, years }),
  ];
  const described = taken.flatMap(([role, column]) =>
    column < 0 ? [] : `${role}: ${header ? quote(header[column]) : `column ${column + 1}`}`,
  );
  return [...described, ...(header ? [] : ['price: the one number in a row'])].join(', ');
}
