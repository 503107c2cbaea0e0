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

/** What the other columns of a reserved list are called. They tell its header from a row that reserves `name`. */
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

export function squeeze(cell: string): string {
  return /\w\.\w/.test(cell)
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

/** How good a name this is for the column of names: lower is better, and -1 is none. */
export function rankOf(cell: string, reserved: boolean): number {
  const word = reserved && isNumberedLabel(cell) ? 'label' : squeeze(cell);
  return [...COLUMN_NAMES.name, ...FOREIGN_NAMES, ...(reserved ? LABEL_HEADINGS : [])].indexOf(word);
}

export function isHeading(cell: string): boolean {
  const word = squeeze(cell);
  return (
    OTHER_HEADINGS.test(word) ||
    isNumberedLabel(cell) ||
    Object.values(COLUMN_NAMES).some((names) => (names as readonly string[]).includes(word))
  );
}
