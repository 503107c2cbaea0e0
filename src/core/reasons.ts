/** Why a name is unpriced, invalid, unknown, or reserved by more than a list: a stable code for programs, and a sentence for people. */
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

/** A code as one of the fields that go with an answer. */
export function codeField(code: ReasonCode): string {
  return `code=${code}`;
}

/** The code among `fields`, if it is one of those in `known`. A later release may send others. */
export function codeIn<Code extends ReasonCode>(
  fields: string | undefined,
  known: Record<Code, string>,
): Code | undefined {
  const given = fields?.split(' ') ?? [];
  return (Object.keys(known) as Code[]).find((code) => given.includes(codeField(code)));
}
