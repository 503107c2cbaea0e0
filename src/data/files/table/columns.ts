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

/** What the other columns of a reserved list are called. They tell its header from a row that reserves `name`. */
const OTHER_HEADINGS =
  /^(reasons?|types?|kind|class|category|comments?|notes?|remarks?|description|id|no|tld|zone|\w*price\w*|currency|amount|cost|fee|tier|date|added|since|until|source|owner|(reserv|block)\w*(type|reason|by|for|at|since))$/;
const LABEL_HEADINGS = [
  'label',
  'labels',
  'sld',
  'reservedname',
  'reservednames',
  'reservedlabel',
  'string',
  'word',
];

export function squeeze(cell: string): string {
  return /\w\.\w/.test(cell) ? '' : cell.toLowerCase().replace(/\([^(]*\)|[^\p{L}\d]/gu, '');
}

/** The positions of the cells with the best name for a column. */
export function findColumn(header: readonly string[], column: Column): number[] {
  const squeezed = header.map(squeeze);
  const best = COLUMN_NAMES[column].find((name) => squeezed.includes(name));
  return squeezed.flatMap((cell, position) => (cell === best ? position : []));
}

/** How good a name this is for the column of names: lower is better, and -1 is none. */
export function rankOf(cell: string, reserved: boolean): number {
  return [...COLUMN_NAMES.name, ...(reserved ? LABEL_HEADINGS : [])].indexOf(squeeze(cell));
}

export function isHeading(cell: string): boolean {
  const word = squeeze(cell);
  return (
    OTHER_HEADINGS.test(word) ||
    Object.values(COLUMN_NAMES).some((names) => (names as readonly string[]).includes(word))
  );
}
