// Where an account lies in the memory that all threads share. A source's hash picks a set of four accounts, which has
// three cache lines: their debts, their counts and their addresses. So a packet touches one page, and two adjacent lines.

/** In words from an account's place. */
export const enum Field {
  Owner,
  PaidAt,
  /** In thousandths of a name, so that a millisecond pays off a whole number. */
  Names,
  Bytes,
  /** From one account of a set to the next. */
  Size,
  /** Two counts of two words each. */
  Counts = 16,
  Address = 32,
}

export const SET_BITS = 16;
export const ENTRY_BITS = SET_BITS + 2;
export const WAYS = 4;
const SET_WORDS = 48;
export const ACCOUNTS_OCTETS = (4 * SET_WORDS) << SET_BITS;

/** The first word of the entry that the low bits of this number name. */
export function placeOf(account: number): number {
  return ((account >> 2) & ((1 << SET_BITS) - 1)) * SET_WORDS + (account & (WAYS - 1)) * Field.Size;
}
