import { formatStatus, fromText, parseStatus, type Status, type StatusText } from './status.js';

export const DREG_STATUSES = [
  'reservedDelegation',
  'assignedAndOnHold',
  'revoked',
  'transferPending',
  'registryLock',
  'registrarLock',
  'other',
  'assignedAndActive',
  'assignedAndInactive',
] as const;

export type DregStatus = (typeof DREG_STATUSES)[number];

interface Row {
  dchk: StatusText;
  /** RFC 5731 and RFC 3915. RDAP's word is the same with spaces (RFC 8056), unless `rdap` says otherwise. */
  epp?: string;
  rdap?: string;
  dreg: DregStatus;
}

/** Every translation. A dreg1 status reads as its first row. A dchk1 status with no row is dreg1's `other`. */
export const VOCABULARY: readonly Row[] = [
  { dchk: 'active', epp: 'ok', rdap: 'active', dreg: 'assignedAndActive' },
  { dchk: 'inactive', epp: 'inactive', dreg: 'assignedAndInactive' },
  { dchk: 'inactive:registrar', epp: 'clientHold', dreg: 'assignedAndInactive' },
  { dchk: 'inactive:registry', epp: 'serverHold', dreg: 'assignedAndInactive' },
  { dchk: 'reserved', rdap: 'reserved', dreg: 'reservedDelegation' },
  { dchk: 'dispute', dreg: 'assignedAndOnHold' },
  { dchk: 'other', dreg: 'other' },
  { dchk: 'update:registrar:prohibited', epp: 'clientUpdateProhibited', dreg: 'registrarLock' },
  { dchk: 'delete:registrar:prohibited', epp: 'clientDeleteProhibited', dreg: 'registrarLock' },
  { dchk: 'renew:registrar:prohibited', epp: 'clientRenewProhibited', dreg: 'registrarLock' },
  { dchk: 'transfer:registrar:prohibited', epp: 'clientTransferProhibited', dreg: 'registrarLock' },
  { dchk: 'update:registry:prohibited', epp: 'serverUpdateProhibited', dreg: 'registryLock' },
  { dchk: 'delete:registry:prohibited', epp: 'serverDeleteProhibited', dreg: 'registryLock' },
  { dchk: 'renew:registry:prohibited', epp: 'serverRenewProhibited', dreg: 'registryLock' },
  { dchk: 'transfer:registry:prohibited', epp: 'serverTransferProhibited', dreg: 'registryLock' },
  { dchk: 'update:prohibited', rdap: 'update prohibited', dreg: 'other' },
  { dchk: 'delete:prohibited', rdap: 'delete prohibited', dreg: 'other' },
  { dchk: 'renew:prohibited', rdap: 'renew prohibited', dreg: 'other' },
  { dchk: 'transfer:prohibited', rdap: 'transfer prohibited', dreg: 'other' },
  { dchk: 'create:pending', epp: 'pendingCreate', dreg: 'other' },
  { dchk: 'delete:pending', epp: 'pendingDelete', dreg: 'revoked' },
  { dchk: 'renew:pending', epp: 'pendingRenew', dreg: 'other' },
  { dchk: 'restore:pending', epp: 'pendingRestore', dreg: 'other' },
  { dchk: 'transfer:pending', epp: 'pendingTransfer', dreg: 'transferPending' },
  { dchk: 'update:pending', epp: 'pendingUpdate', dreg: 'other' },
  { dchk: 'addPeriod', epp: 'addPeriod', dreg: 'other' },
  { dchk: 'renewPeriod', epp: 'renewPeriod', dreg: 'other' },
  { dchk: 'autoRenewPeriod', epp: 'autoRenewPeriod', dreg: 'other' },
  { dchk: 'transferPeriod', epp: 'transferPeriod', dreg: 'other' },
  { dchk: 'redemptionPeriod', epp: 'redemptionPeriod', dreg: 'other' },
];

/** Words of RFC 9083 10.2.2 and of common exports that have no row, and what they tell us. */
const OTHER_WORDS: Record<string, StatusText> = {
  locked: 'update:prohibited',
  registered: '',
  registryregistered: '',
  registryreserved: 'reserved',
  policyreserved: 'reserved',
  idnvariantreserved: 'reserved',
  blocked: 'reserved',
  expired: '',
  associated: '',
  linked: '',
  validated: '',
};

const BY_DCHK = new Map(VOCABULARY.map((row) => [row.dchk, row]));
const squeeze = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, '');

const BY_WORD = new Map<string, StatusText>(Object.entries(OTHER_WORDS));
for (const { dchk, epp, rdap, dreg } of VOCABULARY.toReversed()) {
  for (const word of [epp, rdap, dreg]) if (word) BY_WORD.set(squeeze(word), dchk);
}

/** The closest row: the exact one, or else the one that names no actor. */
function rowOf(status: Status): Row | undefined {
  return BY_DCHK.get(formatStatus(status)) ?? BY_DCHK.get(formatStatus({ ...status, actor: undefined }));
}

/** What one word of EPP, RDAP, dchk1 or dreg1 states; undefined if it is none of theirs. */
export function readWord(word: string): Status[] | undefined {
  const known = BY_WORD.get(squeeze(word));
  if (known !== undefined) return fromText(known);
  const status = parseStatus(squeeze(word));
  return status && [status];
}

export function toDreg(status: Status): DregStatus {
  return rowOf(status)?.dreg ?? 'other';
}

export function fromDreg(word: DregStatus): Status {
  return fromText(BY_WORD.get(squeeze(word)) ?? 'other')[0];
}

export function toRdap(status: Status): string | undefined {
  const row = rowOf(status);
  return row?.rdap ?? row?.epp?.replace(/[A-Z]/g, (capital) => ` ${capital.toLowerCase()}`);
}

/** The word that `check` shows: dchk1's, or EPP's where dchk1's alone would hide "pending" or "prohibited". */
export function toWord(status: Status): string {
  return status.disposition ? toEpp(status) : status.name;
}

/** EPP's word, where it has one. */
function toEpp(status: Status): string {
  return rowOf(status)?.epp ?? formatStatus(status);
}

/** A name's statuses in EPP's words. RFC 5731 2.3: `ok` is never combined with another. */
export function toEppWords(statuses: readonly Status[]): string[] {
  return statuses.map(toEpp).filter((word) => word !== 'ok' || statuses.length === 1);
}

/** dchk1 shows a hold as `inactive`, with whoever has set it. */
export function holdIn(statuses: readonly Status[]): 'clientHold' | 'serverHold' | undefined {
  const { actor } = statuses.find(({ name }) => name === 'inactive') ?? {};
  return actor && (actor === 'registry' ? 'serverHold' : 'clientHold');
}

/** Whether text is the beginning of a status, and no more. */
export function beginsWord(text: string): boolean {
  return [...BY_WORD.keys()].some((word) => word !== squeeze(text) && word.startsWith(squeeze(text)));
}
