import { FORM_FAULTS } from './names/key.js';

/**
 * Why a name is unpriced, invalid, unknown, or reserved by more than a list: a stable code for programs, and a sentence for people. IRIS carries only the
 * sentence, so a client finds the code by it. A released sentence therefore stays, though it may gain a detail.
 */
export const REASONS = {
  available: {
    unpriced: 'the registry has not said whether the name is premium',
  },
  reserved: {
    variant: 'the name is a variant of one that is taken',
    'zone-closed': 'the zone is not open for registrations',
  },
  invalid: {
    'bad-syntax': 'not a domain name',
    'bad-idn': 'not a valid internationalized name',
    'mixed-scripts': 'the label mixes scripts that do not go together',
    'too-deep': 'only names directly under the zone can be registered',
    'too-short': 'the label is shorter than the zone allows',
    'too-long': 'the label is longer than the zone allows',
    'idn-not-allowed': 'the zone does not allow internationalized names',
    'not-in-table': "the label fits none of the zone's IDN tables",
    rejected: 'the server calls the name invalid',
  },
  unknown: {
    'not-served': 'the name is under no zone served here',
    'not-loaded': 'the data is not loaded yet',
    stale: 'the data is too old to say that a name is free',
    'rate-limit': 'rate limit',
    busy: 'too busy',
    'timed-out': 'the server did not answer in time',
    'upstream-failed': 'the registry cannot be asked',
    'upstream-quota': 'the quota of checks at the registry is spent',
    unconfirmed: 'only the registry knows, and it was not asked',
    unreachable: 'no server can be reached',
    failed: 'the server gave no answer for the name',
  },
} as const;

export type InvalidCode = keyof typeof REASONS.invalid;
export type UnknownCode = keyof typeof REASONS.unknown;
export type ReservedCode = keyof typeof REASONS.reserved;
export type ReasonCode = keyof typeof REASONS.available | ReservedCode | InvalidCode | UnknownCode;

export const BAD_PUNYCODE = 'hyphens in the third and fourth place are for valid Punycode alone';

export const NOT_IDNA2008 = `${REASONS.invalid['bad-idn']}: IDNA2008 does not allow one of its characters`;

const INVALID_SENTENCES = [
  ...Object.entries(REASONS.invalid),
  ...Object.values(FORM_FAULTS).map((sentence) => ['bad-syntax', sentence]),
  ['bad-idn', BAD_PUNYCODE],
] as [InvalidCode, string][];
const UNKNOWN_SENTENCES = Object.entries(REASONS.unknown) as [UnknownCode, string][];

/** The code of an explanation that dchkd gave. That of any other is `rejected`. */
export function invalidCodeOf(explanation: string): InvalidCode {
  return INVALID_SENTENCES.find(([, sentence]) => explanation.startsWith(sentence))?.[0] ?? 'rejected';
}

/** The code of a status's description that dchkd gave. */
export function reservedCodeOf(description: string | undefined): ReservedCode | undefined {
  return (Object.keys(REASONS.reserved) as ReservedCode[]).find(
    (code) => REASONS.reserved[code] === description,
  );
}

/** The code of an explanation that dchkd gave. */
export function unknownCodeOf(explanation: string): UnknownCode | undefined {
  return UNKNOWN_SENTENCES.find(([, sentence]) => explanation.startsWith(sentence))?.[0];
}
