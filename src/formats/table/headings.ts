// What each heading means, in tables of names and in price lists.

import { PRICED_COMMANDS, type PricedCommand } from '../../core/rules/prices.js';

/** What each column may be called, best name first, without case, spaces and punctuation. */
export const COLUMN_NAMES = {
  name: ['domainname', 'domain', 'fqdn', 'ldhname', 'asciiname', 'alabel', 'domainnames', 'domains', 'name'],
  status: ['domainstatus', 'eppstatus', 'rdapstatus', 'status', 'statuses', 'statuscodes', 'eppstatuses'],
  created: [
    'created',
    'createdat',
    'createdon',
    'createddate',
    'createdate',
    'creationdate',
    'createddatetime',
    'crdate',
    'registrationdate',
    'registeredon',
  ],
  zone: [
    'tld',
    'zone',
    'suffix',
    'extension',
    'tlds',
    'zones',
    'topleveldomain',
    'ending',
    'parent',
    'domainextension',
    'endung',
  ],
  expires: [
    'expires',
    'expiresat',
    'expireson',
    'expiry',
    'expirydate',
    'expiration',
    'expirationdate',
    'expirationdatetime',
    'exdate',
  ],
} as const;

export type Column = keyof typeof COLUMN_NAMES;

/** The column of names in the languages of registries. English goes first. */
// prettier-ignore
const FOREIGN_NAMES = [
  'nomdedomaine', 'domaine', 'domena', 'doména', 'nazwadomeny', 'dominio', 'domínio', 'nombrededominio', 'nomedominio',
  'nomededomínio', 'domeinnaam', 'domein', 'domän', 'domännamn', 'domäne', 'domene', 'domenenavn', 'domæne', 'domænenavn',
  'domeen', 'verkkotunnus', 'домен', 'доменноеимя', '域名', 'ドメイン名', '도메인',
];

/** Headings of columns that are not read. They tell a header from a row that reserves the label `name`. */
const OTHER_HEADINGS =
  /^(reasons?|types?|kind|class|category|comments?|notes?|remarks?|description|id|no|tld|zone|\w*price\w*|currency|amount|cost|fee|tier|date|added|since|until|source|owner|(reserv|block)\w*(type|reason|by|for|at|since))$/;
const LABEL_HEADINGS = [
  'label',
  'labels',
  'dnslabel',
  'secondleveldomain',
  'sld',
  'reservedname',
  'reservednames',
  'reservedlabel',
  'string',
  'word',
];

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
/** The columns of a price list. The first pattern that fits a heading's words says what its column holds. */
const PRICE_HEADINGS = [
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

export type Role = (typeof PRICE_HEADINGS)[number][0] | 'unknown';

/** A heading without case, spaces, punctuation and what stands in parentheses. A domain name, or `label;1`, is none. */
export function squeeze(cell: string): string {
  return /\w\.\w|[;|\t]\d/.test(cell)
    ? ''
    : cell
        .normalize('NFC')
        .toLowerCase()
        .replace(/\([^(]*\)|[^\p{L}\d]/gu, '');
}

/** The positions of the cells with the best name for a column. */
export function findColumn(header: readonly string[], column: Column): number[] {
  const squeezed = header.map(squeeze);
  const best = COLUMN_NAMES[column].find((name) => squeezed.includes(name));
  return squeezed.flatMap((cell, position) => (cell === best ? position : []));
}

/** As in `DNS Label 1`, `DNS Label 2`. Each such column is read. */
export function isNumberedLabel(cell: string): boolean {
  return /^(?:dns)?label\d+$/.test(squeeze(cell));
}

export function marksWithdrawn(cell: string): boolean {
  return /withdraw|retrait|^(?:is|date)?(?:deleted|deletion|removed|dropped|cancell?ed)|gelöscht|löschdatum/.test(
    squeeze(cell),
  );
}

/** How good a heading is for the column of names: lower is better, and -1 is none. */
export function rankOf(cell: string, hasLabels: boolean): number {
  const word = isNumberedLabel(cell) ? 'label' : squeeze(cell);
  return [...COLUMN_NAMES.name, ...FOREIGN_NAMES, ...(hasLabels ? LABEL_HEADINGS : [])].indexOf(word);
}

/** `renewalPrice2` has the words `renewal price 2`. */
export function wordsOf(heading: string): string {
  return heading
    .replace(/(?<=\p{Ll})(?=\p{Lu})|(?<=\d)(?=[yY])|(?<=\p{L})(?=\d)/gu, ' ')
    .toLowerCase()
    .replace(/(?<=[a-z]{3})(?=price|(?:fee|cost|date)$)/g, ' ')
    .replace(/[^\p{L}\d]+/gu, ' ')
    .trim();
}

export function commandsIn(heading: string): PricedCommand[] {
  const text = wordsOf(heading);
  return COMMAND_WORDS.flatMap(({ command, form }) => (form.test(text) ? command : []));
}

export function roleOf(heading: string): Role {
  const text = wordsOf(heading);
  return PRICE_HEADINGS.find(([, form]) => form.test(text))?.[0] ?? 'unknown';
}

/** For a list with a row for each command. */
export function commandIn(cell: string): PricedCommand | undefined {
  const commands = commandsIn(cell);
  return commands.length === 1 && roleOf(cell) === 'price' ? commands[0] : undefined;
}

function namesPrice(heading: string): boolean {
  return PRICE.test(wordsOf(heading));
}

/** Whether a cell is a known heading. Those of prices count only if the file is `priced`. */
export function isHeading(cell: string, priced: boolean): boolean {
  if (priced && namesPrice(cell)) return true;
  if (priced && !/\d/.test(cell) && !['unknown', 'otherPrice', 'surcharge'].includes(roleOf(cell)))
    return true;
  const word = squeeze(cell);
  const names: readonly string[] = Object.values(COLUMN_NAMES).flat();
  return names.includes(word) || OTHER_HEADINGS.test(word) || isNumberedLabel(cell);
}
